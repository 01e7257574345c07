import { canonicalAddress } from "../../src/http/address";
import { fail, type Finding, ok, type Patient, warn } from "./finding";
import { diagnosisAt, ownUrl } from "./functions";

/** Reserved for documentation, so it is nobody's. */
const MADE_UP = "203.0.113.77";
const SETTINGS =
  "Unset TRUSTED_PROXY_HOPS and CLIENT_IP_HEADER, unless a proxy of your own needs them, and deploy again. See docs/operate/security.md, Client addresses.";

/** On a call that passes no proxy, the last entry is the one that Google added: the caller. */
async function ownAddress(patient: Patient): Promise<string | undefined> {
  const url = ownUrl(patient, "gateway");
  const direct = url ? await diagnosisAt(patient, url).catch(() => undefined) : undefined;
  const forwarded = canonicalAddress(direct?.forwardedFor?.split(",").at(-1));
  return forwarded ?? (patient.gateway.isLocal ? "127.0.0.1" : undefined);
}

export async function checkAddress(patient: Patient): Promise<Finding> {
  const { api, gateway } = patient;
  const seen = gateway.clientAddress;
  const believes = async (header: string): Promise<boolean> =>
    (await api.call("diagnose", {}, { headers: { [header]: MADE_UP } })).clientAddress === MADE_UP;

  if (await believes("x-forwarded-for")) {
    const detail = "A caller can choose its own address, and so dodge every rate limit.";
    return (gateway.isLocal ? warn : fail)(detail, SETTINGS);
  }
  const own = await ownAddress(patient);
  if (own === undefined || own.includes(":") !== seen.includes(":")) {
    const why = own ? `a direct call came from ${own}` : "the gateway's own URL gave no answer";
    return warn(`Keyward sees ${seen}, but ${why}.`, "Check that it is your public address.");
  }
  if (own !== seen) {
    return fail(
      `You are at ${own}, but Keyward sees ${seen}, so customers would share rate limits.`,
      `${SETTINGS} If your own network has several addresses, try from another.`,
    );
  }
  // A local server has no Hosting in front of it to replace the header.
  if (!gateway.isLocal && (await believes("fastly-client-ip"))) {
    return warn(
      `Keyward sees your address, ${seen}, but a forged Fastly-Client-IP gets through to it.`,
      "See docs/operate/security.md, Client addresses, for what that gains a forger.",
    );
  }
  return ok(`Keyward sees your address, ${seen}.`);
}
