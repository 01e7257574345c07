import type { ReplyOf } from "../../../shared/api";
import { composer } from "./composer";
import { electron, sparkle, tauri } from "./desktop-updaters";
import type { Guide, Target } from "./guide";
import { http } from "./http";
import { python } from "./python";
import { typescript } from "./typescript";
import { wordpress } from "./wordpress";

// Nothing in this folder touches the page or the network, so tests can run the code that it writes.

export const GUIDES: [Guide, ...Guide[]] = [
  typescript,
  python,
  wordpress,
  http,
  electron,
  tauri,
  sparkle,
  composer,
];

export function targetOf(
  { product, buyUrl }: ReplyOf<"getProduct">,
  { keys }: ReplyOf<"getSigningKeys">,
): Target {
  const { slug, name, variants, composerPackage, requireActivation, requireFingerprint } = product;
  return {
    // The buy link starts with the public address, which the dashboard's own may not be.
    url: new URL("..", buyUrl).href.slice(0, -1),
    slug,
    name,
    feature: variants.flatMap(({ features }) => features)[0],
    hasFloatingSeats: variants.some(({ licenseType }) => licenseType === "floating"),
    publicKeys: keys.map(({ kid, x }) => ({ kid, x })),
    composerPackage,
    requireActivation,
    requireFingerprint,
  };
}
