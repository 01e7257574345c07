import type { VNode } from "preact";
import { count } from "../../shared/format";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { Page } from "../page";
import { useWorkspace } from "../workspace";
import { ChangeEmail } from "./change-email";
import { Licenses, Payments, Seats } from "./holdings";
import { SendLink } from "./send-link";

export function CustomerDetail({ licenseId }: { licenseId: number }): VNode {
  const { api, may, session } = useWorkspace();
  const loaded = useLoad(() => api("getCustomer", { licenseId }));
  const { data } = loaded;
  const actions = data && (
    <>
      {may.write && <SendLink licenseId={licenseId} email={data.email} />}
      {may.admin && <ChangeEmail customer={data} onChanged={loaded.reload} />}
    </>
  );
  return (
    <Page
      title={data?.name ?? data?.email ?? "Customer"}
      back={{ href: `#/licenses/${licenseId}`, label: "Licence" }}
      about={data?.name && data.email}
      actions={actions}
    >
      {session.productId !== null && (
        <p class="notice info">Your API key is for one product, so only that one is shown.</p>
      )}
      <Async of={loaded}>
        {({ licenses, totalLicenses }) => (
          <>
            {totalLicenses > licenses.length && (
              <p class="notice warn">
                This page shows {licenses.length} of their {count(totalLicenses, "licence")}. Search
                the licences by their address for the rest.
              </p>
            )}
            <Licenses licenses={licenses} />
            <Seats licenses={licenses} />
            <Payments licenses={licenses} />
          </>
        )}
      </Async>
    </Page>
  );
}
