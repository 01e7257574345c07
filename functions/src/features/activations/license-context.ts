import type { DocumentReference } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import { licenseNotFound } from "../../core/auth/look-up";
import { openProduct } from "../../core/auth/resolve-scope";
import { Scope } from "../../core/auth/scope";
import { hashKey } from "../../core/crypto/license-key";
import { sha256 } from "../../core/crypto/secrets";
import { readShared } from "../../core/db/batched-reads";
import { readOne } from "../../core/db/client";
import { CUSTOMER } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import { licenseKey, line, orNull, productSlug } from "../../core/request/fields";
import { invalid } from "../../shared/errors";
import { inFolder, parseSite, type Site } from "./site";

// A claim is what shipped software sends: "this key, for this product, on this site or machine".

export const claimInput = z.object({
  licenseKey,
  productSlug,
  siteUrl: orNull(line(2000)).optional(),
  machineFingerprint: orNull(line(256)).optional(),
  hostname: orNull(line(255)).optional(),
  serverFingerprint: orNull(line(256)).optional(),
});

export interface ClaimInput extends z.infer<typeof claimInput> {
  /** The site's own word for it, where a dialect carries that. */
  isDevSite?: boolean;
}

/** How a request names its site or machine. */
export type PlaceInput = Omit<ClaimInput, "licenseKey" | "productSlug">;

/** A site or a machine. */
export interface Place {
  site: Site | null;
  machineFingerprint: string | null;
  hostname: string | null;
  serverFingerprint: string | null;
}

export interface Claim {
  scope: Scope;
  product: Product;
  license: License;
  /** The key as the request spelled it, if the request came with one. */
  sentKey?: string;
  place: Place;
  /** The seat that this place holds on the licence, if it holds one. */
  seat: Seat | undefined;
  /** Its floating lease, if that has lapsed and is still stored. */
  lapsedSeat: Seat | undefined;
}

export function markedDev(site: Site | null, isDevSite = false): Site | null {
  return site && isDevSite ? { ...site, isDev: true } : site;
}

function placeOf(input: PlaceInput): Place {
  const { siteUrl, machineFingerprint = null, hostname = null, serverFingerprint = null } = input;
  if (!siteUrl === !machineFingerprint) {
    throw invalid("Exactly one of `siteUrl` and `machineFingerprint` is required.");
  }
  const site = siteUrl ? parseSite(siteUrl) : null;
  if (site === undefined) throw invalid("`siteUrl` must be the address of a web site.");
  return {
    site: markedDev(site, input.isDevSite),
    machineFingerprint,
    hostname,
    serverFingerprint,
  };
}

/** A seat's document can be named from the request alone, and so be read beside its licence. */
export function slotOf(keyHash: string, place: Place): string {
  const name = place.site ? `site ${place.site.identity}` : `machine ${place.machineFingerprint}`;
  return sha256(`${keyHash} ${name}`);
}

function documents(
  scope: Scope,
  keyHash: string,
  place: Place,
): [DocumentReference<License>, DocumentReference<Seat>] {
  return [scope.licenses.doc(keyHash), scope.seats.doc(slotOf(keyHash, place))];
}

/** A stored seat may have been freed and await deletion, or be a lease that has lapsed. */
export function seatsHeld(
  license: License,
  stored: Seat | undefined,
  now: number,
): Pick<Claim, "seat" | "lapsedSeat"> {
  const seat =
    stored?.licenseId === license.id && stored.round === license.seatRound ? stored : undefined;
  const hasLapsed = (seat?.leaseEndsAt ?? Infinity) <= now;
  return hasLapsed ? { seat: undefined, lapsedSeat: seat } : { seat, lapsedSeat: undefined };
}

function holding(
  product: Product,
  [license, seat]: [License | undefined, Seat | undefined],
  now: number,
): Pick<Claim, "license" | "seat" | "lapsedSeat"> {
  if (license?.productId !== product.id) throw licenseNotFound();
  return { license, ...seatsHeld(license, seat, now) };
}

/** Finds a claim's product, and reads its licence and seat on the way. */
type Opener = (alongside: (scope: Scope) => ReturnType<typeof documents>) => Promise<{
  scope: Scope;
  product: Product;
  found: [License | undefined, Seat | undefined];
}>;

/** Names that last led to a product with `seatPerFolder`. Only a hint of which seat to read first. */
const perFolderHints = new LRUCache<string, true>({ max: 5000 });

/** A site in a folder may need its other seat read too. `name` stands for the product, in hints. */
export async function readClaimThrough(
  open: Opener,
  name: string,
  input: PlaceInput & { licenseKey: string },
): Promise<Claim> {
  const whole = placeOf(input);
  const folder = whole.site?.folder ? { ...whole, site: inFolder(whole.site) } : whole;
  const keyHash = hashKey(input.licenseKey);
  const guess = perFolderHints.has(name) ? folder : whole;
  const { scope, product, found } = await open((scope) => documents(scope, keyHash, guess));
  if (product.seatPerFolder) perFolderHints.set(name, true);
  else perFolderHints.delete(name);

  const claimAt = async (place: Place): Promise<Claim> => {
    const seat = place === guess ? found[1] : await readOne(documents(scope, keyHash, place)[1]);
    const held = holding(product, [found[0], seat], Date.now());
    return { scope, product, sentKey: input.licenseKey, place, ...held };
  };
  const claim = await claimAt(product.seatPerFolder ? folder : whole);
  if (claim.seat || folder === whole || product.seatPerFolder === null) return claim;

  // A seat that this site took before the setting changed is still its own.
  const earlier = await claimAt(product.seatPerFolder ? whole : folder);
  const isOwn = earlier.seat && (earlier.seat.folder ?? whole.site?.folder) === whole.site?.folder;
  return isOwn ? earlier : claim;
}

/** Three documents, in one round trip. */
export function readClaim(input: ClaimInput): Promise<Claim> {
  const open: Opener = (alongside) => openProduct<[License, Seat]>(input.productSlug, alongside);
  return readClaimThrough(open, input.productSlug, input);
}

// Software that was built for another system names no product, so the key must lead to it.

export interface CreatorKey {
  creatorId: string;
  licenseKey: string;
}

export type KeyHolder = Pick<Claim, "scope" | "product" | "license" | "sentKey">;

/** Whether a product may be reached this way. The key of any other reads as unknown. */
type IsOpen = (product: Product) => boolean;

async function holderOf(license: License | undefined, isOpen: IsOpen): Promise<KeyHolder> {
  if (!license) throw licenseNotFound();
  const scope = new Scope(license.creatorId, CUSTOMER, license.productId);
  const [product] = await readShared<[Product]>([scope.productDoc(license.productId)]);
  if (!product || !isOpen(product)) throw licenseNotFound();
  return { scope, product, license };
}

/** A licence, and then its product: two documents, in two round trips. */
export async function readByKey(input: CreatorKey, isOpen: IsOpen): Promise<KeyHolder> {
  const { licenses } = new Scope(input.creatorId, CUSTOMER);
  const [license] = await readShared<[License]>([licenses.doc(hashKey(input.licenseKey))]);
  return { ...(await holderOf(license, isOpen)), sentKey: input.licenseKey };
}

/** The same, with the place's seat read beside the licence. */
export function readClaimByKey(input: CreatorKey & PlaceInput, isOpen: IsOpen): Promise<Claim> {
  return readClaimThrough(
    async (alongside) => {
      const creator = new Scope(input.creatorId, CUSTOMER);
      const found = await readShared<[License, Seat]>(alongside(creator));
      return { ...(await holderOf(found[0], isOpen)), found };
    },
    `creators/${input.creatorId}`,
    input,
  );
}
