// The ids that a product and its variants had in Lemon Squeezy or Easy Digital Downloads.

import type { ComponentChildren, VNode } from "preact";
import type { InputOf, ReplyOf } from "../../shared/api";
import { Copyable } from "../../shared/copy";
import { type FormValues, Input } from "../../shared/form";
import { Card } from "../../shared/layout";
import { MoreSettings } from "../fields";
import { useWorkspace } from "../workspace";

/** The ids that a product, or a variant, had in another system. Each is a field of its form. */
export type ProductIds = NonNullable<InputOf<"createProduct">["externalIds"]>;
export type VariantIds = NonNullable<InputOf<"createVariant">["externalIds"]>;

type Ids = ProductIds & VariantIds;

interface IdField {
  label: string;
  hint: string;
  min?: number;
}

const PRODUCT_ID_FIELDS: Record<keyof ProductIds, IdField> = {
  lemonSqueezyStoreId: {
    label: "Lemon Squeezy store id",
    hint: "The store_id that your software checks.",
  },
  lemonSqueezyProductId: {
    label: "Lemon Squeezy product id",
    hint: "The product_id that your software checks.",
  },
  eddItemId: {
    label: "Easy Digital Downloads item id",
    hint: "The download's id, which your plugin sends as item_id.",
  },
};

const VARIANT_ID_FIELDS: Record<keyof VariantIds, IdField> = {
  lemonSqueezyVariantId: {
    label: "Lemon Squeezy variant id",
    hint: "Your software gets it as variant_id.",
  },
  eddPriceId: {
    label: "Easy Digital Downloads price id",
    hint: "Your plugin gets it as price_id.",
    min: 0,
  },
};

interface IdFieldsProps {
  fields: Partial<Record<keyof Ids, IdField>>;
  ids: Ids | undefined;
  children: ComponentChildren;
}

function IdFields({ fields, ids = {}, children }: IdFieldsProps): VNode {
  return (
    <MoreSettings
      title="Moving from Lemon Squeezy or Easy Digital Downloads"
      isInUse={Object.values(ids).some((id) => id !== null)}
    >
      <p class="hint">{children}</p>
      <div class="pair">
        {(Object.entries(fields) as [keyof Ids, IdField][]).map(([name, field]) => (
          <Input<Ids>
            key={name}
            name={name}
            type="number"
            min={1}
            defaultValue={ids[name] ?? ""}
            {...field}
          />
        ))}
      </div>
    </MoreSettings>
  );
}

export function ProductIdFields({ ids }: { ids?: ProductIds }): VNode {
  return (
    <IdFields fields={PRODUCT_ID_FIELDS} ids={ids}>
      Give the ids that this product had there, and Keyward answers your software as that system
      did. The product's page then shows the address to use. Clearing them turns that off.
    </IdFields>
  );
}

export function VariantIdFields({ ids }: { ids?: VariantIds }): VNode {
  return (
    <IdFields fields={VARIANT_ID_FIELDS} ids={ids}>
      If your software tells tiers apart by their old ids, give this tier's.
    </IdFields>
  );
}

/** Reads every id, blank ones too, as a request replaces them all. */
export function readProductIds(
  values: Pick<FormValues<ProductIds>, "number">,
): Required<ProductIds> {
  return {
    lemonSqueezyStoreId: values.number("lemonSqueezyStoreId"),
    lemonSqueezyProductId: values.number("lemonSqueezyProductId"),
    eddItemId: values.number("eddItemId"),
  };
}

/** Reads every id, blank ones too, as a request replaces them all. */
export function readVariantIds(
  values: Pick<FormValues<VariantIds>, "number">,
): Required<VariantIds> {
  return {
    lemonSqueezyVariantId: values.number("lemonSqueezyVariantId"),
    eddPriceId: values.number("eddPriceId"),
  };
}

/** Shows the addresses at which software written for another system finds this product. */
export function DialectAddresses({ product, buyUrl }: ReplyOf<"getProduct">): VNode {
  const { creatorId } = useWorkspace();
  const { eddItemId, lemonSqueezyStoreId, lemonSqueezyProductId } = product.externalIds;
  const lemonIds = [lemonSqueezyStoreId, lemonSqueezyProductId].filter((id) => id !== null);
  // The buy link starts with the public address, which this page's own may not be.
  const address = (dialect: string): VNode => (
    <Copyable value={new URL(`../api/${dialect}/${encodeURIComponent(creatorId)}`, buyUrl).href} />
  );
  return (
    <>
      {lemonIds.length > 0 && (
        <Card
          title="Lemon Squeezy address"
          about="In your software, put this in place of https://api.lemonsqueezy.com."
        >
          {lemonIds.length === 2 ? (
            address("lemonsqueezy")
          ) : (
            <p class="notice warn">Edit the product, and give both its store id and product id.</p>
          )}
        </Card>
      )}
      {eddItemId !== null && (
        <Card
          title="Easy Digital Downloads address"
          about="Redirect your old store's licence requests here with a 307, and use it as the store URL in new builds."
        >
          {address("edd")}
        </Card>
      )}
    </>
  );
}
