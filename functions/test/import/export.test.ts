import { parse } from "csv-parse/sync";
import { useKeyward } from "../support/keyward";

const keyward = useKeyward();

const exported = async (input) =>
  parse((await keyward.ok("exportLicenses", input)).csv, { columns: true });

test("a row has the licence's terms and seats, and never its key", async () => {
  const shop = await keyward.shop();
  const { key, email } = await shop.license({
    name: 'Ann "A", Ltd',
    activationLimit: null,
    expiresAt: "2099-06-26",
  });
  await shop.activate(key);
  await shop.activate(key, { machineFingerprint: "m1" });
  await shop.license({ status: "suspended" });
  expect(await exported({ productId: shop.productId, status: "active" })).toMatchObject([
    {
      license_key_masked: `XXXX-XXXX-XXXX-${key.slice(-4)}`,
      email,
      name: 'Ann "A", Ltd',
      expires_at: "2099-06-26T23:59:59Z",
      activation_limit: "unlimited",
      sites: "https://example.com",
      machines: "m1",
    },
  ]);
});

test.each(["=1+1", "+1", "-1", "@SUM(A1)", "＝1+1"])(
  "no cell that starts as %s can run as a formula",
  async (text) => {
    const shop = await keyward.shop();
    await shop.variant({ name: text });
    const { key } = await shop.license({ name: text, email: "=cmd@example.com", variant: text });
    await shop.activate(key, { machineFingerprint: text });
    const inert = `'${text}`;
    expect(await exported({ productId: shop.productId })).toMatchObject([
      { name: inert, variant: inert, machines: inert, email: "'=cmd@example.com" },
    ]);
  },
);

test("nor can what follows a semicolon", async () => {
  const shop = await keyward.shop();
  await shop.license({ name: "a;=1+1;b" });
  expect(await exported({ productId: shop.productId })).toMatchObject([{ name: "a;'=1+1;b" }]);
});
