import type { VNode } from "preact";
import { Action } from "../../shared/action";
import type { Values } from "../../shared/form";
import { Badge } from "../../shared/layout";
import { Async } from "../../shared/states";
import { toast } from "../../shared/toast";
import { useLoad } from "../../shared/use-load";
import { Page } from "../page";
import { Releases } from "../releases/releases";
import { go } from "../route";
import { useWorkspace } from "../workspace";
import { BuyLink } from "./buy-link";
import { DiscountCodes } from "./discount-codes";
import { DialectAddresses } from "./external-ids";
import { ProductFields, productIn } from "./product-fields";
import { Variants } from "./variants";

export function ProductDetail({ productId }: { productId: string }): VNode {
  const { api, may } = useWorkspace();
  const loaded = useLoad(() => api("getProduct", { productId }));
  const data = loaded.data?.product;

  const save = async (values: Values): Promise<void> => {
    await api("updateProduct", { productId, ...productIn(values) });
    toast("Product saved.");
    loaded.reload();
  };
  const remove = async (): Promise<void> => {
    await api("deleteProduct", { productId });
    toast("Product deleted.");
    go("/products");
  };
  const actions = data && (
    <>
      <a class="button" href={`#/products/${data.id}/integrate`}>
        Integrate
      </a>
      <a class="button" href={`#/licenses?productId=${data.id}`}>
        View licences
      </a>
      {may.write && (
        <Action label="Edit product" title="Edit product" submit="Save" run={save}>
          <ProductFields product={data} />
        </Action>
      )}
      {may.admin && (
        <Action
          label="Delete product"
          look="caution"
          title="Delete this product?"
          isDanger
          run={remove}
        >
          <p>
            Its releases and discount codes go with it. A product that has licences cannot be
            deleted.
          </p>
        </Action>
      )}
    </>
  );

  return (
    <Page
      title={data?.name ?? "Product"}
      back={{ href: "#/products", label: "Products" }}
      badge={data && <Badge>{data.isActive ? "active" : "inactive"}</Badge>}
      about={data && [data.slug, data.description].filter(Boolean).join(" · ")}
      actions={actions}
    >
      <Async of={loaded}>
        {({ product, buyUrl }) => (
          <>
            <Variants product={product} onChanged={loaded.reload} />
            <BuyLink product={product} buyUrl={buyUrl} />
            <DialectAddresses product={product} buyUrl={buyUrl} />
            <Releases productId={product.id} />
            <DiscountCodes productId={product.id} />
          </>
        )}
      </Async>
    </Page>
  );
}
