// Checks that what a caller sends gets through Hosting and any proxy: the Authorization header, the
// session cookie, and the caller's own address.
import { parse } from "cookie";
import { canonicalAddress } from "../../src/http/address";
import { type ApiClient, parseReply, ServerRefusedError } from "../api";
import { messageOf } from "../errors";
import { fetchDiagnosis, functionUrlOf } from "./functions";
import {
  type CheckedServer,
  type CheckResult,
  DEPLOY_AGAIN,
  fail,
  ok,
  READ_THE_LOG,
  RESTORE_MASTER_KEY,
  warn,
} from "./report";

const USE_THE_SECRET =
  "Set KEYWARD_API_KEY to the admin secret. `firebase functions:secrets:access ADMIN_SECRET` shows it. If you have just changed it, run `keyward deploy`.";

function acceptsSecretInBody(
  anonymous: ApiClient,
  adminSecret: string | undefined,
): Promise<boolean> {
  return anonymous.call("diagnose", {}, { adminSecret }).then(
    () => true,
    () => false,
  );
}

/** Explains why the operator's first call failed. Nothing else can be checked until it works. */
export async function explainLockout(
  error: unknown,
  anonymous: ApiClient,
  secret: string | undefined,
): Promise<CheckResult> {
  const detail = messageOf(error);
  if (!(error instanceof ServerRefusedError)) {
    return fail(detail, `Check that KEYWARD_URL is the Hosting site's URL. If so: ${DEPLOY_AGAIN}`);
  }
  switch (error.code) {
    case "unauthorized":
      return (await acceptsSecretInBody(anonymous, secret))
        ? fail(
            "The admin secret is right, but the Authorization header does not reach Keyward.",
            "Have the proxy or CDN in front of Keyward pass that header on.",
          )
        : fail("The server does not take this admin secret.", USE_THE_SECRET);
    case "forbidden":
      return fail("This is an API key, and the doctor needs the admin secret.", USE_THE_SECRET);
    case "not_found":
      return fail("The server is a release from before `keyward doctor`.", DEPLOY_AGAIN);
    case "misconfigured":
      return fail(
        detail,
        detail.includes("MASTER_KEY") ? RESTORE_MASTER_KEY : `Fix that. ${DEPLOY_AGAIN}`,
      );
    default:
      return fail(
        detail,
        `Check that the Firestore database exists, and that the functions' service account has roles/datastore.user. ${READ_THE_LOG}`,
      );
  }
}

/** Signs in and out, as the dashboard does. */
export async function checkCookie({ api, anonymous }: CheckedServer): Promise<CheckResult> {
  const remedy =
    "Have whatever is in front of Keyward pass the __session cookie both ways, and X-WP-Nonce. Until then nobody can use the dashboard or the portal.";
  const browser = { origin: new URL(api.url).origin, "sec-fetch-site": "same-origin" };
  const response = await api.send("signIn", {}, { headers: browser });
  const { nonce } = await parseReply("signIn", response);
  const session = response.headers
    .getSetCookie()
    .map((line) => parse(line).__session)
    .find(Boolean);
  if (!session) return fail("Signing in set no cookie.", remedy);

  const headers = { ...browser, cookie: `__session=${session}`, "x-wp-nonce": nonce };
  try {
    await anonymous.call("signOut", {}, { headers });
    return ok("Signed in and out by cookie.");
  } catch (error) {
    if (!(error instanceof ServerRefusedError) || error.status !== 401) throw error;
    return fail("The cookie, or its nonce, did not reach Keyward.", remedy);
  }
}

/** An address to forge. It is reserved for documentation, so it is nobody's. */
const FORGED_ADDRESS = "203.0.113.77";
const UNSET_PROXY_SETTINGS =
  "Unset TRUSTED_PROXY_HOPS and CLIENT_IP_HEADER, unless a proxy of your own needs them, and deploy again. See docs/operate/security.md, Client addresses.";

/**
 * Finds this machine's public address, by calling the gateway directly. With no proxy on the way,
 * the last entry of X-Forwarded-For is the one that Google added: the caller.
 */
async function fetchOwnAddress(server: CheckedServer): Promise<string | undefined> {
  const url = functionUrlOf(server, "gateway");
  const direct = url ? await fetchDiagnosis(server, url).catch(() => undefined) : undefined;
  const forwarded = canonicalAddress(direct?.forwardedFor?.split(",").at(-1));
  return forwarded ?? (server.gateway.isLocal ? "127.0.0.1" : undefined);
}

/** Checks that Keyward sees the caller's real address, on which its rate limits rest. */
export async function checkAddress(server: CheckedServer): Promise<CheckResult> {
  const { api, gateway } = server;
  const seen = gateway.clientAddress;
  const trustsHeader = async (header: string): Promise<boolean> =>
    (await api.call("diagnose", {}, { headers: { [header]: FORGED_ADDRESS } })).clientAddress ===
    FORGED_ADDRESS;

  if (await trustsHeader("x-forwarded-for")) {
    const detail = "A caller can choose its own address, and so dodge every rate limit.";
    return (gateway.isLocal ? warn : fail)(detail, UNSET_PROXY_SETTINGS);
  }
  const own = await fetchOwnAddress(server);
  if (own === undefined || own.includes(":") !== seen.includes(":")) {
    const reason = own ? `a direct call came from ${own}` : "the gateway's own URL gave no answer";
    return warn(`Keyward sees ${seen}, but ${reason}.`, "Check that it is your public address.");
  }
  if (own !== seen) {
    return fail(
      `You are at ${own}, but Keyward sees ${seen}, so customers would share rate limits.`,
      `${UNSET_PROXY_SETTINGS} If your own network has several addresses, try from another.`,
    );
  }
  // A local server has no Hosting in front of it to replace the header.
  if (!gateway.isLocal && (await trustsHeader("fastly-client-ip"))) {
    return warn(
      `Keyward sees your address, ${seen}, but a forged Fastly-Client-IP gets through to it.`,
      "See docs/operate/security.md, Client addresses, for what that gains a forger.",
    );
  }
  return ok(`Keyward sees your address, ${seen}.`);
}
