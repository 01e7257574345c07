import type { DocumentReference, Timestamp } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import { loadProductBySlug } from "../../core/auth/load-scope";
import { licenseNotFound } from "../../core/auth/owners";
import { Scope } from "../../core/auth/scope";
import { hashKey } from "../../core/crypto/license-key";
import { sha256 } from "../../core/crypto/secrets";
import { loadBatched, type Snapshots } from "../../core/db/batched-reads";
import { loadOne } from "../../core/db/reads";
import { CUSTOMER } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import { licenseKey, line, orNull, productSlug } from "../../core/request/fields";
import { invalid } from "../../shared/errors";
import { parseSite, type Site, withFolderInIdentity } from "./site";

// A claim is what shipped software sends: "this key, for this product, on this site or machine".

export const licenseRequest = z.object({
  licenseKey,
  productSlug,
  siteUrl: orNull(line(2000)).optional(),
  machineFingerprint: orNull(line(256)).optional(),
  hostname: orNull(line(255)).optional(),
  serverFingerprint: orNull(line(256)).optional(),
});

export interface LicenseRequest extends z.infer<typeof licenseRequest> {
  /** The site's own word for it, where a dialect carries that. */
  isDevSite?: boolean;
}

/** How a request names its site or machine. */
export type InstallationInput = Omit<LicenseRequest, "licenseKey" | "productSlug">;

/** A site or a machine. */
export interface Installation {
  site: Site | null;
  machineFingerprint: string | null;
  hostname: string | null;
  serverFingerprint: string | null;
}

export interface LicenseContext {
  scope: Scope;
  product: Product;
  license: License;
  /** When the licence's document was last written, for an optimistic write. Absent inside a transaction. */
  licenseUpdateTime?: Timestamp;
  /** The key as the request spelled it, if the request came with one. */
  sentKey?: string;
  installation: Installation;
  /** The seat that this place holds on the licence, if it holds one. */
  seat: Seat | undefined;
  /** Its floating lease, if that has lapsed and is still stored. */
  lapsedSeat: Seat | undefined;
}

export function withDevFlag(site: Site | null, isDevSite = false): Site | null {
  return site && isDevSite ? { ...site, isDev: true } : site;
}

function parseInstallation(input: InstallationInput): Installation {
  const { siteUrl, machineFingerprint = null, hostname = null, serverFingerprint = null } = input;
  if (!siteUrl === !machineFingerprint) {
    throw invalid("Exactly one of `siteUrl` and `machineFingerprint` is required.");
  }
  const site = siteUrl ? parseSite(siteUrl) : null;
  if (site === undefined) throw invalid("`siteUrl` must be the address of a web site.");
  return {
    site: withDevFlag(site, input.isDevSite),
    machineFingerprint,
    hostname,
    serverFingerprint,
  };
}

/** A seat's document can be named from the request alone, and so be read beside its licence. */
export function seatDocId(keyHash: string, place: Installation): string {
  const name = place.site ? `site ${place.site.identity}` : `machine ${place.machineFingerprint}`;
  return sha256(`${keyHash} ${name}`);
}

function documents(
  scope: Scope,
  keyHash: string,
  place: Installation,
): [DocumentReference<License>, DocumentReference<Seat>] {
  return [scope.licenses.doc(keyHash), scope.seats.doc(seatDocId(keyHash, place))];
}

/** A stored seat may have been freed and await deletion, or be a lease that has lapsed. */
export function seatStateOf(
  license: License,
  stored: Seat | undefined,
  now: number,
): Pick<LicenseContext, "seat" | "lapsedSeat"> {
  const seat =
    stored?.licenseId === license.id && stored.round === license.seatRound ? stored : undefined;
  const hasLapsed = (seat?.leaseEndsAt ?? Infinity) <= now;
  return hasLapsed ? { seat: undefined, lapsedSeat: seat } : { seat, lapsedSeat: undefined };
}

function holding(
  product: Product,
  [license, seat]: [License | undefined, Seat | undefined],
  now: number,
): Pick<LicenseContext, "license" | "seat" | "lapsedSeat"> {
  if (license?.productId !== product.id) throw licenseNotFound();
  return { license, ...seatStateOf(license, seat, now) };
}

/** Finds a claim's product, and reads its licence and seat on the way. */
type Opener = (alongside: (scope: Scope) => ReturnType<typeof documents>) => Promise<{
  scope: Scope;
  product: Product;
  snapshots: Snapshots<[License, Seat]>;
}>;

/** Names that last led to a product with `seatPerFolder`. Only a hint of which seat to read first. */
const perFolderHints = new LRUCache<string, true>({ max: 5000 });

/** A site in a folder may need its other seat read too. `name` stands for the product, in hints. */
export async function loadLicenseContextWith(
  open: Opener,
  name: string,
  input: InstallationInput & { licenseKey: string },
): Promise<LicenseContext> {
  const whole = parseInstallation(input);
  const folder = whole.site?.folder ? { ...whole, site: withFolderInIdentity(whole.site) } : whole;
  const keyHash = hashKey(input.licenseKey);
  const guess = perFolderHints.has(name) ? folder : whole;
  const { scope, product, snapshots } = await open((scope) => documents(scope, keyHash, guess));
  const found = [snapshots[0].data(), snapshots[1].data()] as const;
  const licenseUpdateTime = snapshots[0].updateTime;
  if (product.seatPerFolder) perFolderHints.set(name, true);
  else perFolderHints.delete(name);

  const claimAt = async (place: Installation): Promise<LicenseContext> => {
    const seat = place === guess ? found[1] : await loadOne(documents(scope, keyHash, place)[1]);
    const held = holding(product, [found[0], seat], Date.now());
    return {
      scope,
      product,
      licenseUpdateTime,
      sentKey: input.licenseKey,
      installation: place,
      ...held,
    };
  };
  const claim = await claimAt(product.seatPerFolder ? folder : whole);
  if (claim.seat || folder === whole || product.seatPerFolder === null) return claim;

  // A seat that this site took before the setting changed is still its own.
  const earlier = await claimAt(product.seatPerFolder ? whole : folder);
  const isOwn = earlier.seat && (earlier.seat.folder ?? whole.site?.folder) === whole.site?.folder;
  return isOwn ? earlier : claim;
}

/** Three documents, in one round trip. */
export function loadLicenseContext(input: LicenseRequest): Promise<LicenseContext> {
  const open: Opener = (alongside) =>
    loadProductBySlug<[License, Seat]>(input.productSlug, alongside);
  return loadLicenseContextWith(open, input.productSlug, input);
}

// Software that was built for another system names no product, so the key must lead to it.

export interface CreatorKey {
  creatorId: string;
  licenseKey: string;
}

export type ScopedLicense = Pick<LicenseContext, "scope" | "product" | "license" | "sentKey">;

/** Whether a product may be reached this way. The key of any other reads as unknown. */
type IsOpen = (product: Product) => boolean;

async function holderOf(license: License | undefined, isOpen: IsOpen): Promise<ScopedLicense> {
  if (!license) throw licenseNotFound();
  const scope = new Scope(license.creatorId, CUSTOMER, license.productId);
  const product = (await loadBatched<[Product]>([scope.productDoc(license.productId)]))[0].data();
  if (!product || !isOpen(product)) throw licenseNotFound();
  return { scope, product, license };
}

/** A licence, and then its product: two documents, in two round trips. */
export async function loadLicenseByKey(input: CreatorKey, isOpen: IsOpen): Promise<ScopedLicense> {
  const { licenses } = new Scope(input.creatorId, CUSTOMER);
  const [license] = await loadBatched<[License]>([licenses.doc(hashKey(input.licenseKey))]);
  return { ...(await holderOf(license.data(), isOpen)), sentKey: input.licenseKey };
}

/** The same, with the place's seat read beside the licence. */
export function loadLicenseContextByKey(
  input: CreatorKey & InstallationInput,
  isOpen: IsOpen,
): Promise<LicenseContext> {
  return loadLicenseContextWith(
    async (alongside) => {
      const creator = new Scope(input.creatorId, CUSTOMER);
      const snapshots = await loadBatched<[License, Seat]>(alongside(creator));
      return { ...(await holderOf(snapshots[0].data(), isOpen)), snapshots };
    },
    `creators/${input.creatorId}`,
    input,
  );
}

/** Loads a product and its licence in one round trip, for a request that names no site or machine. */
export async function loadLicenseBySlug({
  productSlug,
  licenseKey,
}: LicenseRequest): Promise<
  Pick<LicenseContext, "scope" | "product" | "license" | "licenseUpdateTime">
> {
  const { scope, product, snapshots } = await loadProductBySlug<[License]>(productSlug, (scope) => [
    scope.licenses.doc(hashKey(licenseKey)),
  ]);
  const license = snapshots[0].data();
  if (license?.productId !== product.id) throw licenseNotFound();
  return { scope, product, license, licenseUpdateTime: snapshots[0].updateTime };
}
