import { type Guide, shellQuoted, type Target } from "./guide";

/**
 * A curl command that calls an operation, with the key and the seat left for the seller to fill in.
 */
export function curl({ url, slug }: Target, operation: string, fields: object): string {
  const body = JSON.stringify({ productSlug: slug, licenseKey: "THE-KEY", ...fields }, null, 2);
  return `curl ${shellQuoted(`${url}/api/${operation}`)} \\
  -H 'Content-Type: application/json' \\
  -d ${shellQuoted(body.replaceAll("\n", "\n  "))}`;
}

const SEAT = { machineFingerprint: "my-machine" };

export const http: Guide = {
  id: "http",
  title: "Plain HTTP",
  steps: (target) => [
    {
      title: "Activate, when the customer enters their key",
      about:
        "Put a licence key in place of THE-KEY. The fingerprint is any text that stays the same on one machine. A website sends siteUrl instead" +
        (target.requireFingerprint ? ", with a serverFingerprint." : "."),
      code: curl(target, "activateLicense", { ...SEAT, hostname: "Office PC" }),
    },
    {
      title: "Validate, at start-up",
      about:
        "Go by valid; code says why not. A 404 is an unknown key. A 429, a 5xx or no reply decides nothing, so keep the last answer.",
      code: curl(target, "validateLicense", SEAT),
    },
    {
      title: "Check for an update",
      about: "If updateAvailable is true, fetch downloadUrl within five minutes.",
      code: curl(target, "checkUpdate", { ...SEAT, currentVersion: "1.0.0" }),
    },
    {
      title: "Deactivate, to free the seat",
      about: "The customer can then activate somewhere else.",
      code: curl(target, "deactivateLicense", SEAT),
    },
  ],
};
