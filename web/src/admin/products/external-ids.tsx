import type { ComponentChildren, VNode } from "preact";
import type { Input as ApiInput, ReplyOf } from "../../shared/api";
import { Copyable } from "../../shared/copy";
import { type FormValues, Input } from "../../shared/form";
import { Card } from "../../shared/layout";
import { MoreSettings } from "../fields";
import { type Product, useWorkspace } from "../workspace";

type Ids = Record<string, number | null>;

interface IdField {
  label: string;
  hint: string;
  min?: number;
}

const PRODUCT_ID_FIELDS: Record<keyof Product["externalIds"], IdField> = {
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

const VARIANT_ID_FIELDS: Record<keyof Product["variants"][number]["externalIds"], IdField> = {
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
  fields: Record<string, IdField>;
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
        {Object.entries(fields).map(([name, field]) => (
          <Input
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

export function ProductIdFields({ ids }: { ids?: Ids }): VNode {
  return (
    <IdFields fields={PRODUCT_ID_FIELDS} ids={ids}>
      Give the ids that this product had there, and Keyward answers your software as that system
      did. The product's page then shows the address to use. Clearing them turns that off.
    </IdFields>
  );
}

export function VariantIdFields({ ids }: { ids?: Ids }): VNode {
  return (
    <IdFields fields={VARIANT_ID_FIELDS} ids={ids}>
      If your software tells tiers apart by their old ids, give this tier's.
    </IdFields>
  );
}

/** An input replaces all of the ids, so each is sent. */
const idsIn =
  (fields: object) =>
  (values: FormValues): ApiInput =>
    Object.fromEntries(Object.keys(fields).map((name) => [name, values.number(name)]));

export const readProductIds = idsIn(PRODUCT_ID_FIELDS);
export const readVariantIds = idsIn(VARIANT_ID_FIELDS);

/** Where software that was written for another system finds this product. */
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
