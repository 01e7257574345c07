import type { VNode } from "preact";
import type { Input as ApiInput } from "../../shared/api";
import { Checkbox, Input, TextArea, type Values } from "../../shared/form";
import type { Product } from "../use-products";
import { Fold } from "./fold";

export function SiteFields({ product }: { product?: Product }): VNode {
  const settings = product && [
    product.freeDevSites,
    product.devSites.length,
    product.seatPerFolder,
    product.requireFingerprint,
    product.composerPackage,
  ];
  return (
    <Fold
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
    </Fold>
  );
}

export function siteSettingsIn(values: Values): ApiInput {
  return {
    freeDevSites: values.flag("freeDevSites"),
    devSites: values.text("devSites")?.match(/[^\s,]+/g) ?? [],
    seatPerFolder: values.flag("seatPerFolder"),
    requireFingerprint: values.flag("requireFingerprint"),
    composerPackage: values.text("composerPackage"),
  };
}
