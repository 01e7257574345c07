import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatCount } from "../../shared/format";
import { Async, Empty, useLoad } from "../../shared/loading";
import { ImportLicenses } from "../import/import-licenses";
import { Page, Pager, usePages } from "../page";
import type { Route } from "../route";
import { useProducts, useWorkspace } from "../workspace";
import { BulkActions, ExportLicenses, type Extension, ExtensionReport } from "./bulk-actions";
import { Filters, readFilters, rememberList, requestFieldsOf, setSearch } from "./filters";
import { LicenseDetail } from "./license-detail";
import { LicenseTable } from "./license-table";
import { NewLicense } from "./new-license";
import "./licenses.css";

function LicenseList({ route }: { route: Route }): VNode {
  const { api, can, creatorId } = useWorkspace();
  const products = useProducts();
  const filters = readFilters(route.query);
  const key = JSON.stringify(filters);
  const pages = usePages(key);
  const list = useLoad(
    () => api("listLicenses", { ...requestFieldsOf(filters), cursor: pages.cursor }),
    [key, pages.cursor],
  );
  useEffect(() => {
    // Take a search that came in a link out of the address, as it may be a key.
    const linked = route.query.get("search");
    if (linked) setSearch(linked);
    else rememberList(creatorId, route.query);
  }, [route]);
  const [extension, setExtension] = useState<Extension>();
  const [ticked, setTicked] = useState<number[]>([]);
  // Only rows that can be seen are ever acted on.
  const selected = list.data?.licenses.filter(({ id }) => ticked.includes(id)) ?? [];
  const firstProduct = products.data?.[0];

  const total = list.data?.total ?? 0;
  const actions = (
    <>
      {total > 0 && <ExportLicenses filters={filters} total={total} />}
      {can.write && firstProduct && (
        <>
          <ImportLicenses
            products={products.data ?? []}
            initialProduct={firstProduct}
            onImported={list.reload}
            onProductChanged={products.reload}
          />
          <NewLicense
            products={products.data ?? []}
            initialProduct={firstProduct}
            onCreated={list.reload}
          />
        </>
      )}
    </>
  );

  const empty =
    key !== "{}" ? (
      <Empty title="No licence matches">
        <a href="#/licenses">Clear the filters</a>
      </Empty>
    ) : (
      <Empty title="No licences yet">
        {firstProduct ? (
          "Licences that you issue or sell are listed here."
        ) : (
          <a href="#/products">Start with a product</a>
        )}
      </Empty>
    );

  return (
    <Page title="Licences" actions={actions}>
      <div class="card stack">
        <Filters filters={filters} products={products.data} />
        {filters.expiringWithinDays && (
          <p class="hint">Soonest first. Subscriptions that renew by themselves are left out.</p>
        )}
        {list.data?.incomplete && (
          <p class="notice warn">
            This search matches too much to show it all. Choose a product, or search for something
            rarer.
          </p>
        )}
        {selected.length > 0 && (
          <BulkActions
            licenses={selected}
            onExtended={(done) => {
              setExtension(done);
              setTicked([]);
              list.reload();
            }}
            onDone={(failed) => {
              setTicked(failed);
              list.reload();
            }}
          />
        )}
        <Async of={list}>
          {({ licenses, nextCursor }) =>
            total === 0 ? (
              empty
            ) : (
              <>
                <LicenseTable
                  licenses={licenses}
                  selected={selected.map(({ id }) => id)}
                  onSelect={can.write ? setTicked : undefined}
                />
                <Pager
                  pages={pages}
                  nextCursor={nextCursor}
                  summary={formatCount(total, "licence")}
                />
              </>
            )
          }
        </Async>
      </div>
      {extension && (
        <ExtensionReport extension={extension} onClose={() => setExtension(undefined)} />
      )}
    </Page>
  );
}

export function Licenses({ route }: { route: Route }): VNode {
  const id = route.parts[1];
  return id ? <LicenseDetail licenseId={Number(id)} /> : <LicenseList route={route} />;
}
