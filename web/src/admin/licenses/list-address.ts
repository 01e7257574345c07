// A search may be a licence key, and an imported key can look like anything. So no search goes in the
// page's address, where the browser's history would keep it. The address holds a ticket for it.

import { setQuery } from "../route";

const searches = new Map<string, string>();
let lastList: { creatorId: string; href: string } | undefined;

export function searchIn(query: URLSearchParams): string | undefined {
  return query.get("search") || searches.get(query.get("q") ?? "");
}

export function setSearch(text: string): void {
  const ticket = text && String(crypto.getRandomValues(new Uint32Array(1))[0]);
  if (ticket) searches.set(ticket, text);
  setQuery({ q: ticket, search: "" });
}

export function rememberList(creatorId: string, query: URLSearchParams): void {
  lastList = { creatorId, href: query.size > 0 ? `#/licenses?${query}` : "#/licenses" };
}

/** The list, with the search and filters that it last had. */
export function listHref(creatorId: string): string {
  return lastList?.creatorId === creatorId ? lastList.href : "#/licenses";
}
