// The licence list's filters, which are kept in the page's address. A search is the exception: it
// may be a licence key, and an imported key can look like anything. So the address, which the
// browser's history keeps, holds only a random id for it.

import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Input, type Option, Select } from "../../shared/form";
import { capitalize } from "../../shared/format";
import { type RequestOf, unchecked } from "../../shared/requests";
import { setQuery } from "../route";
import { type Product, productOptions } from "../workspace";

/** Each search's text, by the id that is in the address. */
const searches = new Map<string, string>();
let lastList: { creatorId: string; href: string } | undefined;

/** The search that a link brought, or else the one that the address has an id for. */
function readSearch(query: URLSearchParams): string | undefined {
  return query.get("search") || searches.get(query.get("q") ?? "");
}

export function setSearch(text: string): void {
  const searchId = text && String(crypto.getRandomValues(new Uint32Array(1))[0]);
  if (searchId) searches.set(searchId, text);
  setQuery({ q: searchId, search: "" });
}

/** Remembers the list's address, for `listHref`. */
export function rememberList(creatorId: string, query: URLSearchParams): void {
  lastList = { creatorId, href: query.size > 0 ? `#/licenses?${query}` : "#/licenses" };
}

/** The address of the list, with the search and filters that it last had. */
export function listHref(creatorId: string): string {
  return lastList?.creatorId === creatorId ? lastList.href : "#/licenses";
}

const TYPING_PAUSE = 250;
const STATUSES = ["active", "trial", "expired", "suspended", "cancelled"].map((status): Option => [
  status,
  capitalize(status),
]);

const EXPIRY_WINDOWS = [7, 30, 90].map((days): Option => [days, `Within ${days} days`]);

export type LicenseFilters = Partial<
  Record<"search" | "status" | "productId" | "expiringWithinDays", string>
>;

export function readFilters(query: URLSearchParams): LicenseFilters {
  const given = (name: string): string | undefined => query.get(name) || undefined;
  return {
    search: readSearch(query),
    status: given("status"),
    productId: given("productId"),
    expiringWithinDays: given("expiringWithinDays"),
  };
}

/** The filters as a request takes them. They come from the address bar, so the server checks them. */
export function requestFieldsOf(
  filters: LicenseFilters,
): Pick<RequestOf<"listLicenses">, keyof LicenseFilters> {
  return {
    search: filters.search,
    productId: filters.productId,
    status: unchecked(filters.status),
    expiringWithinDays: unchecked(filters.expiringWithinDays),
  };
}

export function Filters({
  filters,
  products,
}: {
  filters: LicenseFilters;
  products?: Product[];
}): VNode {
  const search = filters.search ?? "";
  const [typed, setTyped] = useState<string>();
  useEffect(() => {
    if (typed === undefined) return;
    if (typed === search) return setTyped(undefined);
    const timer = setTimeout(() => setSearch(typed), TYPING_PAUSE);
    return () => clearTimeout(timer);
  }, [typed, search]);

  return (
    <div class="filters of-licenses" role="search">
      <Input
        label="Search"
        type="search"
        placeholder="Customer, key, site, machine or id"
        value={typed ?? search}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
      <Select
        label="Status"
        value={filters.status ?? ""}
        options={[["", "Any status"], ...STATUSES]}
        onChange={(event) => setQuery({ status: event.currentTarget.value })}
      />
      <Select
        label="Product"
        value={filters.productId ?? ""}
        options={[["", "Any product"], ...productOptions(products)]}
        onChange={(event) => setQuery({ productId: event.currentTarget.value })}
      />
      <Select
        label="Expiring soon"
        value={filters.expiringWithinDays ?? ""}
        options={[["", "Any expiry"], ...EXPIRY_WINDOWS]}
        onChange={(event) => setQuery({ expiringWithinDays: event.currentTarget.value })}
      />
    </div>
  );
}
