import type { VNode } from "preact";
import { Action } from "../../shared/action";
import type { Values } from "../../shared/form";
import { Badge } from "../../shared/layout";
import { Async, Empty } from "../../shared/states";
import { Table } from "../../shared/table";
import { Integrate } from "../integrate/integrate";
import { Page } from "../page";
import { go, type Route } from "../route";
import { useProducts } from "../use-products";
import { useWorkspace } from "../workspace";
import { ProductDetail } from "./product-detail";
import { ProductFields, productIn } from "./product-fields";

function ProductList(): VNode {
  const { api, may } = useWorkspace();
  const list = useProducts();
  const create = async (values: Values): Promise<void> => {
    const { product } = await api("createProduct", productIn(values));
    go(`/products/${product.id}`);
  };
  const newProduct = (
    <Action
      label="New product"
      look="primary"
      title="New product"
      submit="Create product"
      run={create}
    >
      <ProductFields />
    </Action>
  );
  return (
    <Page title="Products" actions={may.createProducts && newProduct}>
      <div class="card">
        <Async of={list}>
          {(products) =>
            products.length === 0 ? (
              <Empty title="No products yet">
                A product is a plugin, tool or app that you license.
              </Empty>
            ) : (
              <Table
                label="Products"
                rows={products}
                columns={[
                  {
                    title: "Product",
                    kind: "main",
                    cell: ({ id, name, slug }) => (
                      <>
                        <a href={`#/products/${id}`}>{name}</a>
                        <span class="hint">{slug}</span>
                      </>
                    ),
                  },
                  {
                    title: "Variants",
                    cell: ({ variants }) => variants.map(({ name }) => name).join(", ") || "—",
                  },
                  { title: "Version", cell: ({ currentVersion }) => currentVersion ?? "—" },
                  {
                    title: "Status",
                    kind: "number",
                    cell: ({ isActive }) => <Badge>{isActive ? "active" : "inactive"}</Badge>,
                  },
                ]}
              />
            )
          }
        </Async>
      </div>
    </Page>
  );
}

export function Products({ route }: { route: Route }): VNode {
  const [, id, page, guide] = route.parts;
  if (!id) return <ProductList />;
  return page === "integrate" ? (
    <Integrate productId={id} guideId={guide} />
  ) : (
    <ProductDetail productId={id} />
  );
}
