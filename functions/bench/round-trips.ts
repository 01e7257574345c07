import { setTimeout as sleep } from "node:timers/promises";
import type { Usage } from "../local/firestore/meter";
import { type Finding, validated } from "./measures";
import type { Rig } from "./rig";

const TRIES = 3;

/**
 * What the cheapest of several tries cost, as the first finds the instance cold and another may
 * refresh its settings. With latency, calls that run side by side can be told from calls in sequence.
 */
async function costOf({ firestore }: Rig, request: (n: number) => Promise<void>): Promise<Usage> {
  const costs = [];
  for (let n = 0; n < TRIES; n++) {
    firestore.faults.set({ latencyMs: 100 });
    firestore.meter.reset();
    await request(n);
    costs.push(firestore.meter.read());
    firestore.faults.clear();
  }
  return costs.reduce((best, cost) => (cost.roundTrips < best.roundTrips ? cost : best));
}

function expectIn(reply: object, ...parts: string[]): void {
  const missing = parts.find((part) => !JSON.stringify(reply).includes(part));
  if (missing) throw new Error(`A reply lacks ${missing}.`);
}

/** The fields that validate a new licence that has a meter and metadata. */
async function newLicenseRequest({ call }: Rig, productSlug: string): Promise<object> {
  await call("createProduct", { creatorId: "bench", name: "Full", slug: productSlug });
  const meters = [{ name: "renders", limit: 500, resets: "month" }];
  await call("createVariant", { productId: productSlug, name: "Pro", meters });
  const { licenseKey } = await call("createLicense", {
    productId: productSlug,
    variant: "Pro",
    email: "ann@example.com",
    metadata: { team: "design" },
    activationLimit: TRIES,
    sendEmail: false,
  });
  return { licenseKey, productSlug, siteUrl: "https://example.com" };
}

export async function repeatValidation(rig: Rig): Promise<Finding[]> {
  const fields = await newLicenseRequest(rig, "repeats");
  await rig.call("activateLicense", { ...fields, offlineToken: true });
  await rig.call("recordUsage", { ...fields, meter: "renders" });

  const [floor, keyward] = await Promise.all([rig.start("floor"), rig.start("keyward")]);
  const bare = await costOf(rig, () => validated(floor));
  const own = await costOf(rig, async (n) => {
    const reply = await keyward.call("", { ...fields, nonce: `nonce-${n}` });
    expectIn(reply, '"valid":true', '"token":', '"used":1', '"team":"design"');
  });
  await Promise.all([floor.stop(), keyward.stop()]);

  const shown = ({ reads, writes, roundTrips }: Usage): string =>
    `${reads}, ${writes}, ${roundTrips}`;
  return [
    {
      measure: "Repeat validation, signed, with meters and metadata: reads, writes, round trips",
      result: `${shown(own)} (floor: ${shown(bare)})`,
      target: "At most 4, 1, 2",
      holds: own.reads <= 4 && own.writes <= 1 && own.roundTrips <= 2,
    },
  ];
}

export async function roundTrips(rig: Rig): Promise<Finding[]> {
  const fields = await newLicenseRequest(rig, "trips");
  const { apiKey } = await rig.call("createApiKey", { creatorId: "bench", name: "Bench" });
  const gateway = await rig.startGateway();

  const activation = await costOf(rig, async (n) => {
    const siteUrl = `https://site-${n}.example.com`;
    const reply = await gateway.call("/api/activateLicense", { ...fields, siteUrl });
    expectIn(reply, '"alreadyActivated":false');
  });
  const creation = await costOf(rig, async () => {
    // A key's use is written at most once a second, and each try should pay for it.
    await sleep(1000);
    const order = { apiKey, productId: "trips", email: "ann@example.com" };
    expectIn(await gateway.call("/api/createLicense", order), '"emailSent":true');
  });
  await gateway.stop();

  const finding = (task: string, cost: Usage, most: number): Finding => ({
    measure: `Round trips to ${task}`,
    result: String(cost.roundTrips),
    target: `At most ${most}`,
    holds: cost.roundTrips <= most,
  });
  return [finding("activate", activation, 4), finding("create and email a licence", creation, 6)];
}
