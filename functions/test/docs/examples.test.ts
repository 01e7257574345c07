// Sends the API reference's examples to a real server, in order, and compares the replies.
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
