import fc from "fast-check";
import { describeEmbedded } from "../support/keyward";
import { emailKeysByDefault } from "../support/shop";
import { useStripeApi } from "../support/stripe";
import { DEPLOYED_TIMEOUTS } from "../support/timeouts";
import { LATENCY, useCluster } from "./cluster";
import { sales } from "./model/sales";
import { seats } from "./model/seats";
import { usage } from "./model/usage";
import { webhooks } from "./model/webhooks";

// First, so that the instances start with the stand-in's address.
useStripeApi();
const { keyward, servers, either, setServerTimeouts } = useCluster({ admin: 1_000_000 });
emailKeysByDefault();

/**
 * Each part of the model has `moves` to play, may `finish` its story, and can `check` what is stored.
 * Webhooks come last, as they must deliver all that the others have done.
 */
const PARTS = [seats, sales, usage, webhooks];
const [WAVES, WAVE] = [12, 18];
const KINDS = {
  activate: 12,
  deactivate: 5,
  rotate: 2,
  cancel: 1,
  erase: 1,
  stripe: 9,
  refund: 5,
  use: 7,
};
const COMMIT_FAULTS = { ok: 15, fail: 2, abort: 2, "lose-reply": 3 };

const weighted = (weights) =>
  fc.oneof(
    ...Object.entries(weights).map(([value, weight]) => ({
      arbitrary: fc.constant(value),
      weight,
    })),
  );
const command = fc.record({
  kind: weighted(KINDS),
  who: fc.nat(59),
  what: fc.nat(5),
  instance: fc.nat(1),
});

const parts = [];
afterEach(() => Promise.all(parts.splice(0).map((part) => part.close?.())));

/** The shop under test, and all that callers were told about it. */
async function openWorld() {
  const shop = await keyward.shop();
  const replies = [];
  /** Makes a call for each item, on the two instances by turns. */
  const atOnce = async (items, call) =>
    replies.push(...(await Promise.all(items.map((item, n) => call(either(n), item)))));

  for (const open of PARTS) parts.push(await open({ keyward, shop, atOnce }));
  const moves = Object.assign({}, ...parts.map((part) => part.moves));
  const play = (wave) =>
    atOnce(wave, (_, move) => moves[move.kind]({ ...move, server: either(move.instance) }));
  return { shop, replies, play };
}

async function stored(creatorId) {
  const all = Object.entries(await keyward.dump()).filter(([path]) =>
    path.startsWith(`creators/${creatorId}/`),
  );
  return (name) => all.filter(([path]) => path.split("/")[2] === name).map(([, doc]) => doc);
}

/** Stripe is right to refuse a part of a payment when the whole has just been refunded. */
const isFailure = ({ status, body }) => status >= 500 && !/More than is unref/.test(body.error);

describeEmbedded("parallel changes, with commits that fail, abort or lose their reply", () => {
  test.each([1, 2, 3])("leave the books straight (seed %i)", async (seed) => {
    // Some locks are never released here, as their commits fail too.
    await setServerTimeouts({ lockExpiry: DEPLOYED_TIMEOUTS.lockExpiry });
    keyward.firestore.faults.clear();
    const { shop, replies, play } = await openWorld();
    const commands = fc.sample(command, { seed, numRuns: WAVES * WAVE, unbiased: true });
    const commitFaults = fc.sample(weighted(COMMIT_FAULTS), {
      seed,
      numRuns: 1000,
      unbiased: true,
    });
    let commits = 0;
    const { faults } = keyward.firestore;
    const trouble = () =>
      faults.set({ ...LATENCY, commit: () => commitFaults[commits++ % commitFaults.length] });
    const withoutFaults = (work) => (faults.clear(), work().finally(trouble));

    trouble();
    while (commands.length > 0) await play(commands.splice(0, WAVE));
    for (const part of parts) await part.finish?.(withoutFaults);
    faults.clear();

    expect(new Set(commitFaults.slice(0, commits)).size).toBe(4);
    const logged = servers.flatMap(({ output }) => output.match(/.*"internal_error".*/g) ?? []);
    expect([...logged, ...replies.filter(isFailure).map(({ body }) => body)]).toEqual([]);
    const collection = await stored(shop.creatorId);
    for (const part of parts) await part.check(collection);
    const licenses = parts.reduce((sum, { licenseCount }) => sum + licenseCount, 0);
    expect(collection("licenses")).toHaveLength(licenses);
  });
});
