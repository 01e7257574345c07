import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Input as ApiInput } from "../../shared/api";
import { Checkbox, Input, TextArea, type Values } from "../../shared/form";
import type { Product } from "../use-products";
import { ProductIdFields, productIdsIn } from "./external-ids";
import { Fold } from "./fold";
import { OfflineFields, offlineSettingsIn } from "./offline-fields";
import { SiteFields, siteSettingsIn } from "./site-fields";
import { slugFrom } from "./slug";

interface Props {
  product?: Product;
}

/** The slug follows a new product's name, until the seller types one. */
function NameAndSlug({ product }: Props): VNode {
  const [name, setName] = useState(product?.name ?? "");
  const [ownSlug, setOwnSlug] = useState(product?.slug);
  return (
    <>
      <div class="pair">
        <Input
          label="Name"
          name="name"
          required
          value={name}
          onInput={(event) => setName(event.currentTarget.value)}
        />
        <Input
          label="Slug"
          hint="Used in links and in your code."
          name="slug"
          required
          value={ownSlug ?? slugFrom(name)}
          onInput={(event) => setOwnSlug(event.currentTarget.value)}
        />
      </div>
      {product && ownSlug !== product.slug && (
        <p class="notice warn" role="alert">
          Copies that you have shipped ask for {product.slug}. With another slug, their licences
          stop working, and so does your buy link.
        </p>
      )}
    </>
  );
}

function LostKeys({ product }: Props): VNode {
  const wasOn = product?.recoverableKeys ?? false;
  const [isOn, setOn] = useState(wasOn);
  return (
    <>
      <Checkbox
        label="Let lost keys be shown again"
        hint="Keeps an encrypted copy of each key, for you and the customer to see. Without it, a lost key must be replaced, and activated again everywhere."
        name="recoverableKeys"
        checked={isOn}
        onChange={() => setOn(!isOn)}
      />
      {wasOn && !isOn && (
        <p class="notice warn" role="alert">
          Saving destroys the copy of every key, and switching this on again does not bring them
          back. The keys themselves keep working.
        </p>
      )}
    </>
  );
}

function SellingFields({ product }: Props): VNode {
  const isInUse = product !== undefined && (product.trialEnabled || !product.isActive);
  return (
    <Fold title="More for selling: trials, homepage and pausing sales" isInUse={isInUse}>
      <Checkbox
        label="Offer a trial"
        hint="One for each email address."
        name="trialEnabled"
        defaultChecked={product?.trialEnabled}
      />
      <div class="pair">
        <Input
          label="Trial days"
          name="trialDays"
          type="number"
          min={0}
          required
          defaultValue={product?.trialDays ?? 14}
        />
        <Input
          label="Homepage"
          name="homepageUrl"
          type="url"
          defaultValue={product?.homepageUrl ?? ""}
        />
      </div>
      <Checkbox
        label="On sale"
        hint="If not, it sells nothing and starts no trial. Its licences keep working."
        name="isActive"
        defaultChecked={product?.isActive ?? true}
      />
    </Fold>
  );
}

export function ProductFields({ product }: Props): VNode {
  return (
    <>
      <NameAndSlug product={product} />
      <TextArea
        label="Description"
        name="description"
        rows={2}
        defaultValue={product?.description ?? ""}
      />
      <Checkbox
        label="Require activation"
        hint="A key works only on the sites or machines where it was activated. Without this, a one-seat key is also valid anywhere that never activates it."
        name="requireActivation"
        defaultChecked={product?.requireActivation ?? true}
      />
      <LostKeys product={product} />
      <SellingFields product={product} />
      <OfflineFields product={product} />
      <SiteFields product={product} />
      <ProductIdFields ids={product?.externalIds} />
    </>
  );
}

const SWITCHES = ["requireActivation", "recoverableKeys", "trialEnabled", "isActive"];

export function productIn(values: Values): ApiInput {
  return {
    ...values.texts("name", "slug", "description", "homepageUrl", "trialDays"),
    ...Object.fromEntries(SWITCHES.map((name) => [name, values.flag(name)])),
    ...offlineSettingsIn(values),
    ...siteSettingsIn(values),
    externalIds: productIdsIn(values),
  };
}
