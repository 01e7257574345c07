// The dashboard's router. Routes are in the fragment, as in `#/licenses/42?status=active`, so
// Hosting needs no rewrite.

import { useEffect, useState } from "preact/hooks";

export interface Route {
  parts: string[];
  query: URLSearchParams;
}

function currentRoute(): Route {
  const [path = "", query] = location.hash.slice(1).split("?");
  return { parts: path.split("/").filter(Boolean), query: new URLSearchParams(query) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const update = (): void => setRoute(currentRoute());
    addEventListener("hashchange", update);
    update();
    return () => removeEventListener("hashchange", update);
  }, []);
  return route;
}

export function navigate(path: string): void {
  location.hash = path;
}

/** Changes the page's filters, and adds nothing to the history. A blank value removes one. */
export function setQuery(changes: Record<string, string>): void {
  const { parts, query } = currentRoute();
  for (const [name, value] of Object.entries(changes)) {
    if (value) query.set(name, value);
    else query.delete(name);
  }
  location.replace(`#/${parts.join("/")}${query.size > 0 ? `?${query}` : ""}`);
}
