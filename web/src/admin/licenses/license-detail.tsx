import type { VNode } from "preact";
import { capitalised, day, seats } from "../../shared/format";
import { Badge, Card, Facts } from "../../shared/layout";
import { type Seat, SeatTable } from "../../shared/seats";
import { Async, Empty } from "../../shared/states";
import { standingOf, termOf } from "../../shared/term";
import { toast } from "../../shared/toast";
import { useLoad } from "../../shared/use-load";
import { History } from "../audit/events";
import { RefusedActivations } from "../key-tester/refused-activations";
import { Page } from "../page";
import type { Product } from "../use-products";
import { useWorkspace } from "../workspace";
import { Billing } from "./billing";
import { LicenseActions } from "./license-actions";
import { LicenseKey } from "./license-key";
import { holderOf, type License } from "./license-table";
import { listHref } from "./list-address";
import { Notes } from "./notes";
import { Usage } from "./usage";

function Seats({ license, onChanged }: { license: License; onChanged(): void }): VNode {
  const { api, may } = useWorkspace();
  const list = useLoad(() => api("listActivations", { licenseId: license.id }), [license]);
  const free = async (seat: Seat): Promise<void> => {
    await api("removeActivation", { licenseId: license.id, activationId: seat.id });
    toast("Seat freed.");
    onChanged();
  };
  return (
    <Card title="Seats" about={`${seats(license)} in use`}>
      <Async of={list}>
        {({ activations }) =>
          activations.length === 0 ? (
            <Empty title="Not activated anywhere" />
          ) : (
            <SeatTable seats={activations} onFree={may.admin ? free : undefined} />
          )
        }
      </Async>
    </Card>
  );
}

function Details({ license, product }: { license: License; product: Product }): VNode {
  return (
    <Card title="Details">
      <Facts
        of={{
          Key: <LicenseKey license={license} product={product} />,
          Customer: license.email && <a href={`#/customers/${license.id}`}>All their licences</a>,
          Product: <a href={`#/products/${license.productId}`}>{license.productName}</a>,
          Variant: license.variantName,
          Type: capitalised(license.licenseType),
          ...termOf(license),
          Created: day(license.createdAt),
          Source: capitalised(license.source),
          Features: license.features.join(", ") || null,
          "Discount code": license.discountCode,
          Id: license.id,
        }}
      />
    </Card>
  );
}

export function LicenseDetail({ licenseId }: { licenseId: number }): VNode {
  const { api, creatorId } = useWorkspace();
  const loaded = useLoad(async () => {
    const { license } = await api("getLicense", { licenseId });
    return { license, ...(await api("getProduct", { productId: license.productId })) };
  });
  const { data } = loaded;
  return (
    <Page
      title={data ? holderOf(data.license) : "Licence"}
      back={{ href: listHref(creatorId), label: "Licences" }}
      badge={
        data && (
          <>
            <Badge>{standingOf(data.license)}</Badge> {data.license.isTest && <Badge>test</Badge>}
          </>
        )
      }
      about={data?.license.name && data.license.email}
      actions={data && <LicenseActions {...data} onChanged={loaded.reload} />}
    >
      <Async of={loaded}>
        {({ license, product }) => (
          <>
            <Details license={license} product={product} />
            <Seats license={license} onChanged={loaded.reload} />
            {license.meters.length > 0 && <Usage license={license} onChanged={loaded.reload} />}
            <RefusedActivations licenseId={licenseId} />
            <Notes license={license} onChanged={loaded.reload} />
            <Billing license={license} onChanged={loaded.reload} />
            <Card
              title="History"
              actions={<a href={`#/audit?license=${licenseId}`}>Filter by event</a>}
            >
              <History filter={{ licenseId }} perPage={8} version={license} />
            </Card>
          </>
        )}
      </Async>
    </Page>
  );
}
