import { render, type VNode } from "preact";
import { useEffect } from "preact/hooks";
import { call, RequestError } from "../shared/api";
import { Branded, SellerHelp, SellerMark } from "../shared/brand";
import { CenteredPage } from "../shared/layout";
import { Empty, ErrorNotice, useLoad } from "../shared/loading";
import { unchecked } from "../shared/requests";
import { Order, type Storefront } from "./order";
import { Trial } from "./trial";
import "./buy.css";

const query = new URLSearchParams(location.search);
const productSlug = unchecked<string>(query.get("product"));

function Shop({ storefront }: { storefront: Storefront }): VNode {
  const { product, variants, trialDays, canBuy, portalUrl } = storefront;
  useEffect(() => void (document.title = `Buy ${product.name}`), [product.name]);
  const [first] = variants;
  const wanted = query.get("variant")?.toLowerCase();
  const linked = variants.find(
    ({ id, name }) => wanted === `${id}` || wanted === name.toLowerCase(),
  );
  return (
    <main class="shop stack">
      <SellerMark />
      <header>
        <h1>{product.name}</h1>
        {product.description && <p class="muted">{product.description}</p>}
      </header>
      {first && canBuy ? (
        <Order storefront={storefront} initial={linked ?? first} code={query.get("code") ?? ""} />
      ) : (
        <Empty title="This product is not on sale yet" />
      )}
      {trialDays && <Trial storefront={storefront} days={trialDays} />}
      <footer class="row">
        <a href={portalUrl}>Renew or manage a licence</a>
        {product.homepageUrl && <a href={product.homepageUrl}>About {product.name}</a>}
      </footer>
      <SellerHelp />
    </main>
  );
}

/**
 * Says that nothing is on sale. A withdrawn product keeps its seller's brand and support address.
 */
function NotOnSale({ hasSeller }: { hasSeller: boolean }): VNode {
  const { data } = useLoad(async () => (hasSeller ? call("getBrand", { productSlug }) : undefined));
  return (
    <Branded brand={data?.brand}>
      <CenteredPage title="Not on sale">
        <p class="muted">
          Nothing is on sale at this address. Check the link on the seller's site.
        </p>
      </CenteredPage>
    </Branded>
  );
}

function Buy(): VNode | null {
  const { data, error, reload } = useLoad(() => call("getStorefront", { productSlug }));
  if (data) {
    return (
      <Branded brand={data.brand}>
        <Shop storefront={data} />
      </Branded>
    );
  }
  if (!error) return null;
  const isFinal = error instanceof RequestError && [400, 404, 409].includes(error.status);
  return isFinal ? (
    <NotOnSale hasSeller={error.code === "not_for_sale"} />
  ) : (
    <CenteredPage title="Buy">
      <ErrorNotice error={error} onRetry={reload} />
    </CenteredPage>
  );
}

render(<Buy />, document.getElementById("app") ?? document.body);
