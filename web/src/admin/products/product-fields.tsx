import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Input as ApiInput } from "../../shared/api";
import { Checkbox, type FormValues, Input, TextArea } from "../../shared/form";
import { MoreSettings } from "../fields";
import type { Product } from "../workspace";
import { ProductIdFields, readProductIds } from "./external-ids";
import { slugFrom } from "./slug";

const OFFLINE_DEFAULTS = { offlineDays: 30, leaseSeconds: 900, airGapDays: null };

export function OfflineFields({ product }: { product?: Product }): VNode {
  const { offlineDays, leaseSeconds, airGapDays } = product ?? OFFLINE_DEFAULTS;
  const isInUse =
    offlineDays !== OFFLINE_DEFAULTS.offlineDays ||
    leaseSeconds !== OFFLINE_DEFAULTS.leaseSeconds ||
    airGapDays !== null;
  return (
    <MoreSettings title="More for apps: offline use and floating seats" isInUse={isInUse}>
      <Input
        label="Days of use while offline"
        hint="How long your software keeps working after it last reached this server."
        name="offlineDays"
        type="number"
        min={1}
        max={3650}
        required
        defaultValue={offlineDays}
      />
      <Input
        label="Days for a machine with no network"
        hint="Customers fetch a licence file from the portal, on another device. It works for this long, and they cannot free its seat until then. Leave it blank to offer none."
        name="airGapDays"
        type="number"
        min={1}
        max={3650}
        defaultValue={airGapDays ?? ""}
      />
      <Input
        label="Seconds until a floating seat is freed"
        hint="Counted from when your software last checked in."
        name="leaseSeconds"
        type="number"
        min={1}
        required
        defaultValue={leaseSeconds}
      />
    </MoreSettings>
  );
}

export function offlineSettingsIn(values: FormValues): ApiInput {
  return Object.fromEntries(
    Object.keys(OFFLINE_DEFAULTS).map((name) => [name, values.number(name)]),
  );
}

export function SiteFields({ product }: { product?: Product }): VNode {
  const settings = product && [
    product.freeDevSites,
    product.devSites.length,
    product.seatPerFolder,
    product.requireFingerprint,
    product.composerPackage,
  ];
  return (
    <MoreSettings
      title="More for websites: staging, folders and Composer"
      isInUse={!!settings?.some(Boolean)}
    >
      <Checkbox
        label="Free development sites"
        hint="Ten local or staging hosts take no seat."
        name="freeDevSites"
        defaultChecked={product?.freeDevSites}
      />
      <TextArea
        label="Your own development sites"
        hint="With free development sites on, these take no seat either. One on each line; * stands for any name."
        name="devSites"
        rows={2}
        placeholder="*.preview.example"
        defaultValue={product?.devSites.join("\n")}
      />
      <Checkbox
        label="Count each folder as a site"
        hint="example.com/shop and example.com/blog then take a seat each."
        name="seatPerFolder"
        defaultChecked={product?.seatPerFolder}
      />
      <Checkbox
        label="Require a server fingerprint"
        hint="A site is tied to the server it was activated on."
        name="requireFingerprint"
        defaultChecked={product?.requireFingerprint}
      />
      <Input
        label="Composer package"
        hint="The name that customers give to composer require. Leave it blank if they do not use Composer."
        name="composerPackage"
        placeholder="acme/gallery"
        defaultValue={product?.composerPackage ?? ""}
      />
    </MoreSettings>
  );
}

export function siteSettingsIn(values: FormValues): ApiInput {
  return {
    freeDevSites: values.flag("freeDevSites"),
    devSites: values.text("devSites")?.match(/[^\s,]+/g) ?? [],
    seatPerFolder: values.flag("seatPerFolder"),
    requireFingerprint: values.flag("requireFingerprint"),
    composerPackage: values.text("composerPackage"),
  };
}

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

function RecoverableKeysField({ product }: Props): VNode {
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
    <MoreSettings title="More for selling: trials, homepage and pausing sales" isInUse={isInUse}>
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
    </MoreSettings>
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
      <RecoverableKeysField product={product} />
      <SellingFields product={product} />
      <OfflineFields product={product} />
      <SiteFields product={product} />
      <ProductIdFields ids={product?.externalIds} />
    </>
  );
}

const SWITCHES = ["requireActivation", "recoverableKeys", "trialEnabled", "isActive"];

export function readProduct(values: FormValues): ApiInput {
  return {
    ...values.texts("name", "slug", "description", "homepageUrl", "trialDays"),
    ...Object.fromEntries(SWITCHES.map((name) => [name, values.flag(name)])),
    ...offlineSettingsIn(values),
    ...siteSettingsIn(values),
    externalIds: readProductIds(values),
  };
}
