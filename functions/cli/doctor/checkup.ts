// The checks that write. They publish a release and race activations on a throwaway product, which
// is deleted afterwards.
import { randomInt, randomUUID } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";
import { MINUTE, SECOND } from "../../src/shared/time";
import { type ApiClient, fetchOrExplain, ServerRefusedError } from "../api";
import { messageOf } from "../errors";
import { fetchDiagnosis, functionUrlOf } from "./functions";
import { type CheckedServer, type CheckResult, DEPLOY_AGAIN, fail, ok, warn } from "./report";

const SEATS = 2;

/** The throwaway product's licence, as a customer's program names it. */
interface TestLicense {
  productSlug: string;
  licenseKey: string;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/**
 * Holds back Ctrl-C and other signals until `work` is done. A second one, a moment later, is
 * obeyed.
 */
async function withSignalsDeferred<T>(work: () => Promise<T>): Promise<T> {
  let held: { signal: NodeJS.Signals; at: number } | undefined;
  const release = (): void => {
    for (const signal of SIGNALS) process.off(signal, hold);
    if (held) process.kill(process.pid, held.signal);
  };
  const hold = (signal: NodeJS.Signals): void => {
    // Under npx one Ctrl-C arrives twice: from the terminal, and again from npm.
    if (held) return performance.now() - held.at > SECOND ? release() : undefined;
    held = { signal, at: performance.now() };
    console.error("Clearing up first. Interrupt again to leave that to maintenance.");
  };
  for (const signal of SIGNALS) process.on(signal, hold);
  try {
    return await work();
  } finally {
    release();
  }
}

/** Runs `work` on a new product and licence, and then deletes them with all that it added. */
export function withCheckup(
  api: ApiClient,
  work: (license: TestLicense) => Promise<void>,
): Promise<void> {
  const checkupId = randomInt(1, 2 ** 48);
  return withSignalsDeferred(async () => {
    try {
      const { productSlug } = await api.call("startCheckup", { checkupId });
      const { licenseKey } = await api.call("createLicense", {
        productId: productSlug,
        email: "doctor@example.com",
        sendEmail: false,
        activationLimit: SEATS,
      });
      await work({ productSlug, licenseKey });
    } finally {
      await api.call("endCheckup", { checkupId });
    }
  });
}

const VERSION = "1.0.0";

const CHECK_STORAGE_ROLES =
  "The functions' service account needs roles/storage.objectAdmin on the bucket and, to sign URLs, roles/iam.serviceAccountTokenCreator on itself, with iamcredentials.googleapis.com enabled. See docs/start/deploy.md.";
const CHECK_PUBLIC_URL =
  "Download links start with the `publicUrl` setting, which must lead to this server: `keyward call updateSettings --public-url URL`. From there they go to the bucket, which the functions' service account must be able to read.";

function smallZip(): Promise<Buffer> {
  const zip = new ZipFile();
  zip.addBuffer(Buffer.from(randomUUID()), "checkup/readme.txt");
  zip.end();
  return buffer(zip.outputStream);
}

/** Uploads and publishes a release, and returns the URL that its ZIP was sent to. */
async function publish({ api }: CheckedServer, productId: string, zip: Buffer): Promise<string> {
  const release = { productId, version: VERSION };
  const { uploadUrl } = await api.call("createRelease", { ...release, size: zip.length });
  if (!uploadUrl) throw new Error("createRelease gave no upload URL.");
  const headers = { "content-type": "application/zip" };
  const sent = await fetchOrExplain(uploadUrl, { method: "PUT", headers, body: zip }, MINUTE);
  if (!sent.ok) throw new Error(`The upload URL answered HTTP ${sent.status}.`);
  await api.call("publishRelease", release);
  return uploadUrl;
}

async function download({ anonymous }: CheckedServer, license: TestLicense): Promise<Buffer> {
  const input = { ...license, machineFingerprint: "doctor", currentVersion: "0.1.0" };
  const { downloadUrl } = await anonymous.call("checkUpdate", input);
  if (!downloadUrl) throw new Error("The update check did not offer the release.");
  const response = await fetchOrExplain(downloadUrl, { redirect: "follow" }, MINUTE);
  if (response.ok) return Buffer.from(await response.arrayBuffer());
  throw new Error(
    `The download from ${new URL(response.url).origin} gave HTTP ${response.status}.`,
  );
}

/** Sends the CORS preflight that a browser sends before the dashboard may upload to the bucket. */
async function allowsBrowserUploads(uploadUrl: string, origin: string): Promise<boolean> {
  const headers = { origin, "access-control-request-method": "PUT" };
  const response = await fetchOrExplain(uploadUrl, { method: "OPTIONS", headers }, MINUTE);
  return [origin, "*"].includes(response.headers.get("access-control-allow-origin") ?? "");
}

/** Publishes a release as a seller does, and fetches it as a customer's updater does. */
export async function checkPackages(
  server: CheckedServer,
  license: TestLicense,
): Promise<CheckResult> {
  const { checks } = await server.api.call("health");
  if (checks.some(({ name, detail }) => name === "file_storage" && detail === "Not set up.")) {
    return warn(
      "There is no bucket, so no release can be uploaded. Licences work without one.",
      "To deliver updates, set up Storage in the Firebase console, and run `keyward deploy`.",
    );
  }
  const zip = await smallZip();
  let remedy = CHECK_STORAGE_ROLES;
  try {
    const uploadUrl = await publish(server, license.productSlug, zip);
    remedy = CHECK_PUBLIC_URL;
    if (!zip.equals(await download(server, license)))
      return fail("The download is not the file that was uploaded.", remedy);

    const { origin } = new URL(server.api.url);
    if (server.gateway.isLocal || (await allowsBrowserUploads(uploadUrl, origin)))
      return ok("A release was uploaded, published and downloaded.");
    return warn(
      "A release was uploaded and downloaded, but the dashboard cannot upload one.",
      `Give the bucket a CORS rule that allows PUT from ${origin}. See docs/start/deploy.md.`,
    );
  } catch (error) {
    return fail(messageOf(error), remedy);
  }
}

/** How many activations race. Two runs fit in a minute's default limit on activations. */
const RACING_ACTIVATIONS = 5;

/**
 * The URL of activateLicense's own function, if it is deployed. One instance queues a licence's
 * requests, so only with a second does Firestore have to decide the race.
 */
async function findActivateUrl(server: CheckedServer): Promise<string | undefined> {
  const url = functionUrlOf(server, "activateLicense");
  const diagnosis = url && (await fetchDiagnosis(server, url).catch(() => undefined));
  return diagnosis ? url : undefined;
}

/** Races more activations than there are seats, and checks that exactly the seats are taken. */
export async function checkActivations(
  server: CheckedServer,
  license: TestLicense,
): Promise<CheckResult> {
  const { api, anonymous } = server;
  const urls = [undefined, await findActivateUrl(server)];
  const activate = async (index: number): Promise<string> => {
    const fields = { ...license, machineFingerprint: `doctor-${index}` };
    try {
      await anonymous.call("activateLicense", fields, { url: urls[index % urls.length] });
      return "seated";
    } catch (error) {
      const isFull =
        error instanceof ServerRefusedError && error.code === "activation_limit_reached";
      return isFull ? "full" : messageOf(error);
    }
  };
  const outcomes = await Promise.all(
    Array.from({ length: RACING_ACTIVATIONS }, (_, index) => activate(index)),
  );

  const errors = outcomes.filter((outcome) => outcome !== "seated" && outcome !== "full");
  if (errors.length > 0) {
    return fail(
      `${errors.length} of ${RACING_ACTIVATIONS} racing activations got no verdict. ${errors[0]}`,
      "Check that the functions are in the database's region, and read their log.",
    );
  }
  const seated = outcomes.filter((outcome) => outcome === "seated").length;
  const { activations } = await api.call("listActivations", { licenseKey: license.licenseKey });
  const machineFingerprint = `doctor-${outcomes.indexOf("seated")}`;
  const { valid } = await anonymous.call("validateLicense", { ...license, machineFingerprint });
  if (seated !== SEATS || activations.length !== SEATS || !valid) {
    return fail(
      `For ${SEATS} seats, ${seated} activations succeeded and ${activations.length} were stored. The licence is ${valid ? "valid" : "not valid"}.`,
      `Check that nothing in front of Keyward caches its replies. ${DEPLOY_AGAIN}`,
    );
  }
  return ok(
    `${RACING_ACTIVATIONS} raced for ${SEATS} seats, ${seated} won, and the licence validates.`,
  );
}
