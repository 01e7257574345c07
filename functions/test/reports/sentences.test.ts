import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sentenceOf } from "../../src/features/audit/audit-sentences";
import { AUDIT_ACTIONS } from "../../src/shared/audit-actions";

const FEATURES = join(__dirname, "../../src/features");

/** Actions that the source puts together, by the text before their variable part. */
const COMPOSED = {
  "license.": ["updated", "renewed", "expired", "suspended", "cancelled"],
  "discount_code.": ["held", "released", "redeemed"],
  "refund.": ["made", "refused"],
};
const WRITES_A_ROW = /\b(audit|note|noteSeat|saveRelease|saveVariant)\(|"session\./;
/** Spelled like an action, in a file that writes audit rows. */
const LOOK_ALIKES = ["subscription.id"];

/** Every dotted name in a file that writes a row, or hands an action to one that does. */
function actionsInSource() {
  const sources = readdirSync(FEATURES, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts") && !path.startsWith("reports"))
    .map((path) => readFileSync(join(FEATURES, path), "utf8"))
    .filter((text) => WRITES_A_ROW.test(text));
  const found = sources.flatMap((text) => [
    ...Array.from(text.matchAll(/"([a-z_]+\.[a-z_]+)"/g), ([, action]) => action),
    ...Array.from(text.matchAll(/audit\(\s*`([^$`]*)/g)).flatMap(([, start]) =>
      (COMPOSED[start] ?? ["?"]).map((end) => start + end),
    ),
  ]);
  return [...new Set(found)].filter((name) => !LOOK_ALIKES.includes(name));
}

const unknown = {
  details: {},
  licenseId: 7,
  holder: null,
  productName: null,
  variantName: null,
  place: null,
  isTestLicense: false,
};
const known = { ...unknown, holder: "ann@example.com", productName: "Gallery" };

test("the list of actions is exactly what the source writes", () => {
  expect(actionsInSource().sort()).toEqual([...AUDIT_ACTIONS].sort());
});

test.each(AUDIT_ACTIONS)("%s has a sentence, even with every fact missing", (action) => {
  for (const told of [known, unknown]) {
    const sentence = sentenceOf(action, told);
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
