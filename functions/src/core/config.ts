import { defineSecret } from "firebase-functions/params";
import { ApiError } from "../shared/errors";

const ADMIN_SECRET = defineSecret("ADMIN_SECRET");
const MASTER_KEY = defineSecret("MASTER_KEY");
export const MIN_SECRET_LENGTH = 32;

export const SECRETS = [ADMIN_SECRET, MASTER_KEY];

/** Anything that does not say it is local is held to the rules of a deployment. */
export function isLocal(): boolean {
  return process.env.KEYWARD_LOCAL === "true" || process.env.FUNCTIONS_EMULATOR === "true";
}

function usable(name: string): string | undefined {
  const value = process.env[name]?.trim() ?? "";
  return value.length >= (isLocal() ? 1 : MIN_SECRET_LENGTH) ? value : undefined;
}

export function unusableSecret(name: string): ApiError {
  const message = `${name} is missing or shorter than ${MIN_SECRET_LENGTH} characters.`;
  return new ApiError("misconfigured", message);
}

/** Undefined shuts the operator out, and leaves customers' licences working. */
export function adminSecret(): string | undefined {
  return usable(ADMIN_SECRET.name);
}

export function masterKey(): string {
  const key = usable(MASTER_KEY.name);
  if (!key) throw unusableSecret(MASTER_KEY.name);
  return key;
}

export function projectId(): string | undefined {
  return process.env.GCLOUD_PROJECT || undefined;
}

/** Names the code that was deployed. bundle.mjs writes it into the bundle. */
export function buildId(): string {
  return process.env.KEYWARD_BUILD || "source";
}

/** Firebase's CLI tells each function its own resource name, which is the one sign of its region. */
export function functionsUrl(): string | undefined {
  const resource = process.env.EVENTARC_CLOUD_EVENT_SOURCE ?? "";
  const [, project, region] = /^projects\/([\w-]+)\/locations\/([\w-]+)\//.exec(resource) ?? [];
  return region && !isLocal() ? `https://${region}-${project}.cloudfunctions.net` : undefined;
}

/** Undefined means `(default)`. A restored backup is a database with another id. */
export function databaseId(): string | undefined {
  return process.env.FIRESTORE_DATABASE || undefined;
}

/** `keyward deploy` sets HOSTING_URL, as a site need not have its project's name. */
export function defaultPublicUrl(): string {
  return process.env.PUBLIC_URL || process.env.HOSTING_URL || `https://${projectId()}.web.app`;
}

export function trustedProxyHops(): number {
  const hops = process.env.TRUSTED_PROXY_HOPS;
  if (!hops) return isLocal() ? 0 : 1;
  if (/^\d+$/.test(hops)) return Number(hops);
  throw new ApiError("misconfigured", "TRUSTED_PROXY_HOPS must be a whole number.");
}

export function clientIpHeader(): string | undefined {
  return process.env.CLIENT_IP_HEADER?.toLowerCase() || undefined;
}

/** Whoever has set either has described their own proxies, and is taken at their word. */
export function hasOwnProxies(): boolean {
  return Boolean(process.env.TRUSTED_PROXY_HOPS || clientIpHeader());
}

/** A local server keeps packages and unsent email here. A deployment has no such folder. */
export function dataDir(): string | undefined {
  return (isLocal() && process.env.DATA_DIR) || undefined;
}

/** Where a local server takes package uploads. */
export function localUploadUrl(): string | undefined {
  return process.env.UPLOAD_URL;
}

/** Undefined means the Firebase project's default bucket. */
export function packageBucket(): string | undefined {
  return process.env.PACKAGE_BUCKET || undefined;
}

export function stripeApiBase(): string | undefined {
  return process.env.STRIPE_API_BASE || undefined;
}
