import type { VNode } from "preact";
import { type Option, Select } from "../../shared/form";
import { Page } from "../page";
import { type Route, setQuery } from "../route";
import { productOptions, useProducts } from "../use-products";
import { useWorkspace } from "../workspace";
import { History } from "./events";
import { ACTION_OPTIONS } from "./wording";

const SERVER = "server";

export function AuditLog({ route }: { route: Route }): VNode {
  const { session } = useWorkspace();
  const products = useProducts();
  const about = route.query.get("about") ?? "";
  const action = route.query.get("event") ?? "";
  const licenseId = Number(route.query.get("license")) || undefined;
  const subject =
    about === SERVER ? { deployment: true } : { productId: about || undefined, licenseId };
  const server: Option[] = session.isOperator ? [[SERVER, "The server itself"]] : [];
  return (
    <Page title="Audit log" about="Every change, and who made it. Kept for 400 days.">
      <div class="card stack">
        <div class="filters">
          <Select
            label="About"
            value={about}
            options={[["", "Everything"], ...productOptions(products.data), ...server]}
            onChange={(event) => setQuery({ about: event.currentTarget.value })}
          />
          <Select
            label="Event"
            value={action}
            options={[["", "Every event"], ...ACTION_OPTIONS]}
            onChange={(event) => setQuery({ event: event.currentTarget.value })}
          />
        </div>
        {licenseId && about !== SERVER && (
          <p class="notice">
            <span>
              Only <a href={`#/licenses/${licenseId}`}>licence {licenseId}</a> is shown.
            </span>
            <button type="button" class="button small" onClick={() => setQuery({ license: "" })}>
              Show all
            </button>
          </p>
        )}
        <History filter={{ ...subject, action: action || undefined }} perPage={25} />
      </div>
    </Page>
  );
}
