// Runs the docs' examples against a real server: the API reference's, and the integration page's.
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { buildSync } from "esbuild";
import { ROOT } from "../../local/paths";
import { CLOCK, GENERATED, SITE } from "../../local/reference/example-values";
import { EXAMPLES } from "../../local/reference/examples";
import { loadOperation } from "../../src/catalog";
import { ADMIN_SECRET } from "../support/client";
import { useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { upload, zipOf } from "../support/releases";
import { connectStripe, SECRET_KEY, stripePurchase, useStripeApi } from "../support/stripe";
import { account } from "../support/stripe-account";

const keyward = useKeyward();
const smtp = useSmtp();
useStripeApi();

/** What each of `GENERATED` is in this run, once a reply has shown it. */
const realValues = new Map();
const replies = {};
let stripe;

/** What happens outside the API before an example, by the example's operation. */
const BEFORE = {
  async publishRelease() {
    await upload(replies.createRelease.uploadUrl, await zipOf({ "gallery/readme.txt": "Gallery" }));
  },
  async getStorefront() {
    stripe = await connectStripe(keyward, "acme", { stripeSecretKey: SECRET_KEY });
  },
  async claimPurchase() {
    const metadata = { productSlug: "gallery", variant: "Pro" };
    const purchase = stripePurchase({ mode: "payment", metadata });
    account.add(purchase);
    await stripe.deliver(purchase.completed());
    realValues.set(GENERATED.sessionId, purchase.sessionId);
  },
  createWebhook() {
    realValues.set(GENERATED.webhookUrl, `${keyward.url}/unused`);
  },
};

function matchesAround(gapped, text) {
  const [start, end] = gapped.split("…");
  return text.startsWith(start) && text.endsWith(end);
}

/** A real reply, with the example's value in place of each one that may differ from it. */
function asShown(real, shown) {
  if (Array.isArray(real)) return real.map((item, index) => asShown(item, shown?.[index]));
  if (typeof real === "object" && real) {
    const fields = Object.entries(real).map(([name, each]) => [name, asShown(each, shown?.[name])]);
    return Object.fromEntries(fields);
  }
  if (typeof real !== typeof shown) return real;
  if (Object.values(GENERATED).includes(shown)) {
    if (!realValues.has(shown)) realValues.set(shown, real);
    return realValues.get(shown) === real ? shown : real;
  }
  if (typeof real !== "string") return real;
  if (Object.values(CLOCK).includes(shown)) return /^[\d-]+T[\d:]+Z$/.test(real) ? shown : real;
  const text = real.replace(keyward.url, SITE);
  return shown.includes("…") && matchesAround(shown, text) ? shown : text;
}

test("each example gets the reply that the reference shows", async () => {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url, fromAddress: "keys@example.com" });

  for (const [name, { request, reply }] of Object.entries(EXAMPLES)) {
    await BEFORE[name]?.();
    const { access } = await loadOperation(name);
    const credential = access === "operator" ? ADMIN_SECRET : replies.createApiKey.apiKey;
    const input = JSON.stringify(request, (_, value) => realValues.get(value) ?? value);
    const { body } = await keyward.call(
      name,
      input,
      access === "public" ? {} : { auth: credential },
    );
    replies[name] = body;
    expect({ [name]: asShown(body, reply) }).toEqual({ [name]: { success: true, ...reply } });
  }
});

test("the integration page's TypeScript asks for a key once, and then remembers it", async () => {
  const shop = await keyward.shop();
  const variant = await shop.variant({ features: ["export"] });
  const { key } = await shop.license({ variant: variant.id });
  const [{ kid, x }] = (await keyward.ok("getSigningKeys")).keys;

  const page = readFileSync(join(ROOT, "docs/start/integrate.md"), "utf8");
  const contents = /```ts\n([^]+?)```/
    .exec(page)[1]
    .replace(SITE, keyward.url)
    .replaceAll('"gallery"', `"${shop.product.slug}"`)
    .replace("THE-KID", kid)
    .replace("THE-X", x);
  const outfile = join(keyward.dataDir, "program.mjs");
  // From inside the client's folder, its package name resolves to itself.
  const stdin = { contents, loader: "ts", resolveDir: join(ROOT, "clients/typescript") };
  buildSync({ stdin, outfile, bundle: true, platform: "node", format: "esm" });

  async function run(typed) {
    const env = { HOME: keyward.dataDir, USERPROFILE: keyward.dataDir };
    const running = promisify(execFile)(process.execPath, [outfile], { env });
    running.child.stdin.end(typed);
    return (await running).stdout;
  }
  expect(await run(`${key}\n`)).toBe("Licence key: Licensed, with export\n");
  expect(await run("")).toBe("Licensed, with export\n");
});
