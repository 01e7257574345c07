import { sentenceOf } from "../../src/features/audit/sentences";
import { AUDIT_ACTIONS } from "../../src/shared/audit-actions";

const unknown = {
  details: {},
  licenseId: 7,
  customer: null,
  productName: null,
  variantName: null,
  installationName: null,
  isTestLicense: false,
};
const known = { ...unknown, customer: "ann@example.com", productName: "Gallery" };

test.each(AUDIT_ACTIONS)("%s has a sentence, even with every fact missing", (action) => {
  for (const event of [known, unknown]) {
    const sentence = sentenceOf(action, event);
    expect(sentence).toMatch(/^[A-Z].+\.$/);
    expect(sentence).not.toMatch(/undefined|null|NaN|\[object| {2}|Ann@/);
  }
});

test("an action of a newer release is put into words", () => {
  expect(sentenceOf("license.given_away", known)).toBe(
    "Licence given away: ann@example.com's Gallery licence.",
  );
  expect(sentenceOf("constructor", { ...unknown, licenseId: null })).toBe("Constructor.");
});

test.each([
  [{ amount: 4900, net: 0, currency: "usd" }, "US$49.00 of the payment of US$49.00"],
  [{ amount: 5000, net: 4000, currency: "jpy" }, "JP¥1,000 of the payment of JP¥5,000"],
])("an older refund's row gives what was taken back: %j", (details, start) => {
  expect(sentenceOf("payment.updated", { ...known, details })).toBe(
    `${start} for ann@example.com's Gallery licence has been given back.`,
  );
});
