import { personOf } from "../../src/core/crypto/person";
import { unseal } from "../../src/core/crypto/secrets";
import { busyCustomer } from "../support/busy-customer";
import { useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { maintain, stored } from "../support/maintenance";
import { useStripeApi } from "../support/stripe";

const keyward = useKeyward();
const stripeApi = useStripeApi();
const smtp = useSmtp();

/** The collections in which any path, field or sealed value matches. */
async function holding(pattern) {
  const opened = (name, value) => {
    // An idempotent reply does not open without its key, so any that is left counts as personal.
    if (name === "sealedReply") return value && "quill";
    return name.startsWith("sealed") && value ? unseal(value) : value;
  };
  const paths = Object.entries(await keyward.dump())
    .filter((entry) => pattern.test(JSON.stringify(entry, opened)))
    .map(([path]) => path.split("/").at(-2));
  return [...new Set(paths)].sort();
}

test("a customer who used everything is exported whole, and erased without a trace", async () => {
  const { shop, sale, deliver, ...ann } = await busyCustomer(keyward, stripeApi, smtp);
  const request = { creatorId: shop.creatorId, email: ann.email.toLowerCase() };
  const personal = new RegExp(`quill|${personOf(ann.email)}`, "i");
  expect(await holding(personal)).toEqual([
    "licenses",
    "outbox",
    "receipts",
    "refusals",
    "seats",
    "sessions",
    "trials",
  ]);
  expect(await holding(new RegExp(ann.licenseKey))).toEqual(["outbox"]);

  const { export: data } = await keyward.ok("privacyExport", request);
  expect(data).toMatchObject({
    totalRecords: 2,
    payments: [{ amount: 4900 }, { amount: 4900 }],
    trials: [{ licenseId: ann.licenseId }],
    queuedEmails: [{ licenseId: ann.licenseId, template: "license_key_rotated" }],
  });
  expect(data.licenses.find(({ id }) => id === ann.licenseId).seats).toHaveLength(2);
  expect(JSON.stringify(data)).not.toMatch(new RegExp(`${ann.licenseKey}|sealed`));

  const payments = await stored(shop, "payments");
  await keyward.ok("privacyErase", request);
  expect(await holding(personal)).toEqual([]);
  expect(await stored(shop, "payments")).toEqual(payments);
  expect((await keyward.ok("privacyExport", request)).export).toMatchObject({
    licenses: [],
    payments: [],
    trials: [],
    queuedEmails: [],
  });

  smtp.refusing = false;
  const sent = smtp.messages.length;
  await deliver(sale.completed(), sale.payment(2).paid(), sale.updated());
  await maintain();
  expect(await holding(personal)).toEqual([]);
  expect(smtp.messages).toHaveLength(sent);
  expect((await shop.validate(ann.licenseKey)).body.code).toBe("license_cancelled");
});

test("an email that fails while its recipient is being erased does not return to the queue", async () => {
  const shop = await keyward.shop();
  const email = "bob@example.com";
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  smtp.beforeAccepting = async () => {
    await keyward.ok("privacyErase", { creatorId: shop.creatorId, email });
    throw new Error("Try later");
  };
  await shop.license({ email });
  expect(await stored(shop, "licenses")).toMatchObject([{ erased: true }]);
  expect(await stored(shop, "outbox")).toEqual([]);
});

test("traces outlive their licence, and a product's key erases only that product's", async () => {
  const offer = { trialEnabled: true, trialDays: 14 };
  const shop = await keyward.shop(offer);
  const sibling = await keyward.shop(offer, shop.creatorId);
  const email = "cat@example.com";
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  smtp.refusing = true;
  for (const { product } of [shop, sibling]) {
    const { licenseId } = await keyward.ok(
      "requestTrial",
      { productSlug: product.slug, email },
      {},
    );
    await keyward.ok("deleteLicense", { licenseId });
  }
  const auth = await shop.apiKey({ productId: shop.productId });
  const [own, others] = [shop, sibling].map(({ productId }) => [{ productId }]);
  const { export: data } = await keyward.ok("privacyExport", { email }, { auth });
  expect(data).toMatchObject({ trials: own, queuedEmails: own });
  await keyward.ok("privacyErase", { email }, { auth });
  for (const name of ["trials", "outbox"]) expect(await stored(shop, name)).toMatchObject(others);
});
