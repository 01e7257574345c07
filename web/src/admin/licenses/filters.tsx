import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Input, type Option, Select } from "../../shared/form";
import { capitalised } from "../../shared/format";
import { setQuery } from "../route";
import { type Product, productOptions } from "../use-products";
import { searchIn, setSearch } from "./list-address";

const TYPING_PAUSE = 250;
const STATUSES = ["active", "trial", "expired", "suspended", "cancelled"].map((status): Option => [
  status,
  capitalised(status),
]);

const SOON = [7, 30, 90].map((days): Option => [days, `Within ${days} days`]);

export type LicenseFilters = Partial<
  Record<"search" | "status" | "productId" | "expiringWithinDays", string>
>;

export function filtersIn(query: URLSearchParams): LicenseFilters {
  const given = (name: string): string | undefined => query.get(name) || undefined;
  return {
    search: searchIn(query),
    status: given("status"),
    productId: given("productId"),
    expiringWithinDays: given("expiringWithinDays"),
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
        options={[["", "Any expiry"], ...SOON]}
        onChange={(event) => setQuery({ expiringWithinDays: event.currentTarget.value })}
      />
    </div>
  );
}
