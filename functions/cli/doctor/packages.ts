import { randomUUID } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";
import { MINUTE } from "../../src/shared/time";
import { reach } from "../api";
import type { Claim } from "./checkup";
import { fail, type Finding, messageOf, ok, type Patient, warn } from "./finding";

const VERSION = "1.0.0";

const STORAGE_ROLES =
  "The functions' service account needs roles/storage.objectAdmin on the bucket and, to sign URLs, roles/iam.serviceAccountTokenCreator on itself, with iamcredentials.googleapis.com enabled. See docs/start/deploy.md.";
const PUBLIC_URL =
  "Download links start with the `publicUrl` setting, which must lead to this server: `keyward call updateSettings --public-url URL`. From there they go to the bucket, which the functions' service account must be able to read.";

function smallZip(): Promise<Buffer> {
  const zip = new ZipFile();
  zip.addBuffer(Buffer.from(randomUUID()), "checkup/readme.txt");
  zip.end();
  return buffer(zip.outputStream);
}

/** Returns the URL that the ZIP was sent to. */
async function publish({ api }: Patient, productId: string, zip: Buffer): Promise<string> {
  const release = { productId, version: VERSION };
  const { uploadUrl } = await api.call("createRelease", { ...release, size: zip.length });
  if (!uploadUrl) throw new Error("createRelease gave no upload URL.");
  const headers = { "content-type": "application/zip" };
  const sent = await reach(uploadUrl, { method: "PUT", headers, body: zip }, MINUTE);
  if (!sent.ok) throw new Error(`The upload URL answered HTTP ${sent.status}.`);
  await api.call("publishRelease", release);
  return uploadUrl;
}

async function download({ stranger }: Patient, claim: Claim): Promise<Buffer> {
  const asking = { ...claim, machineFingerprint: "doctor", currentVersion: "0.1.0" };
  const { downloadUrl } = await stranger.call("checkUpdate", asking);
  if (!downloadUrl) throw new Error("The update check did not offer the release.");
  const response = await reach(downloadUrl, { redirect: "follow" }, MINUTE);
  if (response.ok) return Buffer.from(await response.arrayBuffer());
  throw new Error(
    `The download from ${new URL(response.url).origin} gave HTTP ${response.status}.`,
  );
}

/** Asks what a browser asks before it lets the dashboard send a ZIP to the bucket. */
async function takesBrowserUploads(uploadUrl: string, origin: string): Promise<boolean> {
  const headers = { origin, "access-control-request-method": "PUT" };
  const response = await reach(uploadUrl, { method: "OPTIONS", headers }, MINUTE);
  return [origin, "*"].includes(response.headers.get("access-control-allow-origin") ?? "");
}

/** Publishes a release as a seller does, and fetches it as a customer's updater does. */
export async function checkPackages(patient: Patient, claim: Claim): Promise<Finding> {
  const { checks } = await patient.api.call("health");
  if (checks.some(({ name, detail }) => name === "file_storage" && detail === "Not set up.")) {
    return warn(
      "There is no bucket, so no release can be uploaded. Licences work without one.",
      "To deliver updates, set up Storage in the Firebase console, and run `keyward deploy`.",
    );
  }
  const zip = await smallZip();
  let remedy = STORAGE_ROLES;
  try {
    const uploadUrl = await publish(patient, claim.productSlug, zip);
    remedy = PUBLIC_URL;
    if (!zip.equals(await download(patient, claim)))
      return fail("The download is not the file that was uploaded.", remedy);

    const { origin } = new URL(patient.api.url);
    if (patient.gateway.isLocal || (await takesBrowserUploads(uploadUrl, origin)))
      return ok("A release was uploaded, published and downloaded.");
    return warn(
      "A release was uploaded and downloaded, but the dashboard cannot upload one.",
      `Give the bucket a CORS rule that allows PUT from ${origin}. See docs/start/deploy.md.`,
    );
  } catch (error) {
    return fail(messageOf(error), remedy);
  }
}
