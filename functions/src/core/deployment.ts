// The settings of the whole deployment, which every request needs, and the public URLs made from
// them.
import type { DocumentReference } from "@google-cloud/firestore";
import { ApiError } from "../shared/errors";
import { SECOND } from "../shared/time";
import { defaultPublicUrl } from "./config";
import { keyedHash } from "./crypto/secrets";
import { collection } from "./db/client";
import { loadOne } from "./db/reads";
import { transact } from "./db/transaction";
import { type Deployment, deploymentRecord } from "./records/settings";

const FORMAT_VERSION = 1;
const CACHE_TIME = 25 * SECOND;

let cached: { settings: Promise<Deployment>; until: number } | undefined;

export function deploymentDoc(): DocumentReference<Deployment> {
  return collection("deployment", deploymentRecord).doc("settings");
}

/** A fingerprint of MASTER_KEY, stored so that a server with another key can tell. */
function masterKeyCheck(): string {
  return keyedHash("check", "keyward");
}

/** Stores the settings on a new database's first request, unless another instance just has. */
function createDeployment(): Promise<Deployment> {
  return transact(async (tx) => {
    const existing = await loadOne(deploymentDoc());
    if (existing) return existing;
    const identity = { formatVersion: FORMAT_VERSION, masterKeyCheck: masterKeyCheck() };
    const fresh = deploymentRecord.parse({ ...identity, createdAt: Date.now() });
    tx.create(deploymentDoc(), fresh);
    return fresh;
  });
}

/**
 * Throws unless the database was made with this MASTER_KEY, in a format that this release can read.
 * Under another key no licence would be found, and every customer would be told so.
 */
export function requireCompatibleDatabase(stored: Deployment): void {
  if (stored.masterKeyCheck !== masterKeyCheck()) {
    throw new ApiError(
      "misconfigured",
      "MASTER_KEY is not the key that this database was made with.",
    );
  }
  if (stored.formatVersion > FORMAT_VERSION) {
    throw new ApiError("misconfigured", "This database was written by a newer release of Keyward.");
  }
}

async function loadUncached(): Promise<Deployment> {
  const stored = (await loadOne(deploymentDoc())) ?? (await createDeployment());
  requireCompatibleDatabase(stored);
  return stored;
}

/** The deployment's settings, at most 25 seconds old. Fails unless this server may use the database. */
export function loadDeployment(): Promise<Deployment> {
  if (cached && Date.now() < cached.until) return cached.settings;
  const settings = loadUncached();
  cached = { settings, until: Date.now() + CACHE_TIME };
  settings.catch(forgetDeployment);
  return settings;
}

/** Clears this instance's cache of the settings. */
export function forgetDeployment(): void {
  cached = undefined;
}

/** Where customers reach this server. Links are built from this, never from a request's headers. */
export function publicUrlOf(settings: Deployment): string {
  return (settings.publicUrl ?? defaultPublicUrl()).replace(/\/+$/, "");
}

export function portalUrlOf(settings: Deployment, creatorId: string): string {
  return `${publicUrlOf(settings)}/portal/?creator=${encodeURIComponent(creatorId)}`;
}

export function buyUrlOf(settings: Deployment, productSlug: string): string {
  return `${publicUrlOf(settings)}/buy/?product=${encodeURIComponent(productSlug)}`;
}

/** The page that a buyer returns to. Stripe puts the Checkout Session's id in place of the braces. */
export function thankYouUrlOf(settings: Deployment, creatorId: string): string {
  const query = `creator=${encodeURIComponent(creatorId)}&session={CHECKOUT_SESSION_ID}`;
  return `${publicUrlOf(settings)}/thanks/?${query}`;
}
