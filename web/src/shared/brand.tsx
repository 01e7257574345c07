import { type ComponentChildren, createContext, type VNode } from "preact";
import { useContext, useLayoutEffect } from "preact/hooks";
import { paletteOf } from "../../../functions/src/shared/palette";
import { call, type ReplyOf } from "./api";
import { useLoad } from "./loading";

type Brand = ReplyOf<"getBrand">["brand"];

const BrandContext = createContext<Brand | undefined>(undefined);

const useBrand = (): Brand | undefined => useContext(BrandContext);

/** Loads a creator's brand. Undefined while it loads or if it fails, as a page works without it. */
export function useLoadBrand(creatorId: string | null | undefined): Brand | undefined {
  const { data } = useLoad(
    async () => (creatorId ? call("getBrand", { creatorId }) : undefined),
    [creatorId],
  );
  return data?.brand;
}

/** The CSS custom properties that `styles/brand.css` reads, for one accent colour. */
export function colorsOf(color: string): Record<string, string> {
  const entries = (["light", "dark"] as const).flatMap((scheme) =>
    Object.entries<string>({ ...paletteOf(color, scheme) }).map(
      ([role, value]) => [`--${scheme}-${role}`, value] as const,
    ),
  );
  return Object.fromEntries(entries);
}

/** Applies the seller's colours and icon to a customer's page, and provides the brand to it. */
export function Branded({
  brand,
  children,
}: {
  brand?: Brand;
  children: ComponentChildren;
}): VNode {
  const { accentColor, logoUrl } = brand ?? {};
  useLayoutEffect(() => {
    document.querySelector("link[rel=icon]")?.setAttribute("href", logoUrl ?? "/icon.svg");
  }, [logoUrl]);
  return (
    <BrandContext.Provider value={brand}>
      <div class={accentColor ? "branded" : ""} style={accentColor ? colorsOf(accentColor) : {}}>
        {children}
      </div>
    </BrandContext.Provider>
  );
}

export function BrandMark({ name, logo }: { name: string | null; logo: ComponentChildren }): VNode {
  return (
    <div class="brand-mark">
      {logo}
      {name && <span>{name}</span>}
    </div>
  );
}

/** The seller's logo and name, or `otherwise` if they have set neither. */
export function SellerMark({ otherwise = null }: { otherwise?: VNode | null }): VNode | null {
  const { brandName = null, logoUrl } = useBrand() ?? {};
  if (!brandName && !logoUrl) return otherwise;
  return <BrandMark name={brandName} logo={logoUrl && <img src={logoUrl} alt="" />} />;
}

export function HelpLine({ address }: { address: string }): VNode {
  return (
    <p class="brand-help">
      Need help?{" "}
      <a href={`mailto:${address.split("@").map(encodeURIComponent).join("@")}`}>{address}</a>
    </p>
  );
}

/** The seller's support address, if they have set one. */
export function SellerHelp(): VNode | null {
  const address = useBrand()?.supportEmail;
  return address ? <HelpLine address={address} /> : null;
}
