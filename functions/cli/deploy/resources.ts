// What Keyward needs of a project besides functions and roles: APIs, a database, secrets, a Hosting
// site and a bucket. Each can be looked up here, and most can be set up.
import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { MIN_SECRET_LENGTH } from "../../src/core/config";
import { messageOf } from "../errors";
import { firebaseTools } from "./firebase-tools";
import { callGoogle, fetchList, fetchResource, idOf, ignoreStatuses, statusOf } from "./google";

/**
 * The APIs that the deploy calls itself, and the one that signs URLs. The Firebase CLI turns on the
 * rest.
 */
export const REQUIRED_APIS = [
  "cloudfunctions",
  "cloudscheduler",
  "firebasehosting",
  "iam",
  "iamcredentials",
  "run",
  "secretmanager",
] as const;

export type GoogleApi = (typeof REQUIRED_APIS)[number];

export async function fetchDisabledApis(project: string): Promise<GoogleApi[]> {
  const services = await Promise.all(
    REQUIRED_APIS.map((api) =>
      fetchResource(
        `serviceusage/v1/projects/${project}/services/${api}.googleapis.com`,
        z.object({ state: z.string() }),
      ),
    ),
  );
  return REQUIRED_APIS.filter((_, index) => services[index]?.state !== "ENABLED");
}

export async function enableApis(project: string, apis: GoogleApi[]): Promise<void> {
  const { ensure } = firebaseTools("ensureApiEnabled");
  await Promise.all(apis.map((api) => ensure(project, `${api}.googleapis.com`, "keyward")));
}

/** Lists the regions where a project may use an API, such as `cloudscheduler/v1`. */
export async function fetchRegions(api: string, project: string): Promise<string[]> {
  const schema = z.object({ locationId: z.string() });
  const locations = await fetchList(`${api}/projects/${project}/locations`, "locations", schema);
  return locations.map(({ locationId }) => locationId);
}

export interface FirestoreDatabase {
  id: string;
  location: string;
}

const databaseSchema = z.object({
  locationId: z.string(),
  type: z.string(),
  databaseEdition: z.string().optional(),
});

/**
 * Fetches the database, and throws if it is missing or of the wrong kind. Keyward never creates
 * one, as its location is permanent and so the owner's to choose.
 */
export async function fetchDatabase(project: string, id: string): Promise<FirestoreDatabase> {
  const address = `firestore/v1/projects/${project}/databases/${encodeURIComponent(id)}`;
  const found = await fetchResource(address, databaseSchema).catch((error: unknown) => {
    if (![403, 404].includes(statusOf(error) ?? 0)) throw error;
    throw new Error(
      `Create the project's Firestore database first, with the id ${id}: ` +
        `https://console.firebase.google.com/project/${project}/firestore\n${messageOf(error)}`,
    );
  });
  if (found.type !== "FIRESTORE_NATIVE" || found.databaseEdition === "ENTERPRISE") {
    throw new Error(
      `The database ${id} is not Standard edition in Native mode. ` +
        "Create one that is, and set FIRESTORE_DATABASE to its id.",
    );
  }
  return { id, location: found.locationId };
}

export const SECRET_NAMES = ["MASTER_KEY", "ADMIN_SECRET"] as const;

export type SecretName = (typeof SECRET_NAMES)[number];
export type Secrets = Partial<Record<SecretName, Secret>>;

interface Secret {
  version: string;
  value: string;
}

const secretsPathOf = (project: string): string => `secretmanager/v1/projects/${project}/secrets`;

/**
 * Fetches a secret's newest version. Only a clear "not found" gives undefined, as replacing
 * MASTER_KEY would lock out every customer.
 */
async function fetchSecret(project: string, name: SecretName): Promise<Secret | undefined> {
  const schema = z.object({
    name: z.string(),
    payload: z.object({ data: z.string().default("") }),
  });
  const address = `${secretsPathOf(project)}/${name}/versions/latest:access`;
  const found = await ignoreStatuses([404], fetchResource(address, schema)).catch(
    (error: unknown) => {
      throw new Error(
        `Could not tell whether ${name} exists, so it was left alone. ` +
          `Check that its newest version is enabled in Secret Manager.\n${messageOf(error)}`,
      );
    },
  );
  if (!found) return undefined;
  const value = Buffer.from(found.payload.data, "base64").toString().trim();
  if (value.length < MIN_SECRET_LENGTH) {
    throw new Error(
      `${name} is shorter than ${MIN_SECRET_LENGTH} characters, so Keyward would refuse it. ` +
        `Set a longer one: keyward firebase functions:secrets:set ${name} --project ${project}`,
    );
  }
  return { version: idOf(found.name), value };
}

export async function fetchSecrets(project: string): Promise<Secrets> {
  const secrets: Secrets = {};
  for (const name of SECRET_NAMES) secrets[name] = await fetchSecret(project, name);
  return secrets;
}

/** Creates the secret with a random value, unless it has one. */
export async function ensureSecret(project: string, name: SecretName): Promise<void> {
  if (await fetchSecret(project, name)) return;
  const secret = { replication: { automatic: {} }, labels: { "firebase-managed": "functions" } };
  // An interrupted run may have left the secret with no version.
  await ignoreStatuses(
    [409],
    callGoogle("POST", `${secretsPathOf(project)}?secretId=${name}`, secret),
  );
  const data = Buffer.from(randomBytes(32).toString("hex")).toString("base64");
  await callGoogle("POST", `${secretsPathOf(project)}/${name}:addVersion`, { payload: { data } });
}

export interface HostingSite {
  id: string;
  url: string;
  /** The message of its live release, which may be empty. Undefined if it serves nothing. */
  releaseMessage?: string;
}

/** How the message of each of Keyward's Hosting releases starts. */
export const RELEASE_PREFIX = "Keyward ";

const siteSchema = z.object({
  name: z.string(),
  defaultUrl: z.string(),
  type: z.string().optional(),
});
const channelSchema = z.object({
  release: z.object({ type: z.string().optional(), message: z.string().default("") }).optional(),
});

const sitesPathOf = (project: string): string =>
  `firebasehosting/v1beta1/projects/${project}/sites`;

/**
 * Fetches the site that the owner named, or else the project's default one, or else its only one.
 */
export async function fetchSite(project: string, named?: string): Promise<HostingSite | undefined> {
  const sites = await fetchList(sitesPathOf(project), "sites", siteSchema);
  const site = named
    ? sites.find(({ name }) => idOf(name) === named)
    : (sites.find(({ type }) => type === "DEFAULT_SITE") ?? sites[0]);
  if (!site) return undefined;
  if (!named && site.type !== "DEFAULT_SITE" && sites.length > 1) {
    const ids = sites.map(({ name }) => idOf(name)).join(", ");
    throw new Error(`The project has no default site. Set HOSTING_SITE to one of: ${ids}.`);
  }
  const id = idOf(site.name);
  const live = await ignoreStatuses(
    [404],
    fetchResource(`${sitesPathOf(project)}/${id}/channels/live`, channelSchema),
  );
  const releaseMessage =
    live?.release?.type === "SITE_DISABLE" ? undefined : live?.release?.message;
  return { id, url: site.defaultUrl, releaseMessage };
}

/**
 * Throws if the site serves pages that are not Keyward's. A Hosting release replaces every page,
 * and the site may be the seller's shop.
 */
export function requireNoForeignPages({ id, url, releaseMessage }: HostingSite): void {
  if (releaseMessage === undefined || releaseMessage.startsWith(RELEASE_PREFIX)) return;
  throw new Error(
    `${url} serves pages that are not Keyward's, and a deploy would replace them. ` +
      `In keyward.env, set HOSTING_SITE to a name for a new site, or to ${id} to replace them.`,
  );
}

/** Creates a Hosting site, unless there is one to use. */
export async function ensureSite(project: string, named?: string): Promise<void> {
  if (await fetchSite(project, named)) return;
  const create = (id: string): Promise<unknown> =>
    callGoogle("POST", `${sitesPathOf(project)}?siteId=${encodeURIComponent(id)}`, {});
  if (named) return void (await create(named));
  // Sites share one namespace, so the project's own name may be someone else's.
  if (!(await ignoreStatuses([400, 409], create(project))))
    await create(`${project.slice(0, 24)}-${randomBytes(3).toString("hex").slice(1)}`);
}

const bucketSchema = z.object({ name: z.string(), cors: z.array(z.unknown()).default([]) });

export type StorageBucket = z.infer<typeof bucketSchema>;

/**
 * The CORS rule that lets the dashboard upload. It allows any origin, as the dashboard may move to
 * any domain, and an upload needs a signed URL anyway.
 */
const UPLOAD_RULE = {
  origin: ["*"],
  method: ["PUT"],
  responseHeader: ["Content-Type", "x-goog-content-length-range"],
};

export function fetchBucket(name: string): Promise<StorageBucket | undefined> {
  return ignoreStatuses(
    [404],
    fetchResource(`storage/storage/v1/b/${encodeURIComponent(name)}`, bucketSchema),
  );
}

export function hasUploadRule({ cors }: StorageBucket): boolean {
  return cors.some((rule) => isDeepStrictEqual(rule, UPLOAD_RULE));
}

export async function addUploadRule({ name, cors }: StorageBucket): Promise<void> {
  await callGoogle("PATCH", `storage/storage/v1/b/${name}`, { cors: [UPLOAD_RULE, ...cors] });
}
