import { openStore } from "../billing/store";
import { useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { asOperator, atOnce, outcome } from "../support/outcomes";
import { signedInBy } from "../support/portal";
import { fillSeats } from "../support/seats";

const keyward = useKeyward();
const smtp = useSmtp();

test("a customer has all their licences, seats and payments, within the caller's product", async () => {
  const store = await openStore(keyward);
  const order = store.order("lifetime");
  await store.deliver(order.completed());
  const { id: licenseId, email } = await order.license();
  const theme = await keyward.shop({ name: "Theme" }, store.creatorId);
  const second = await theme.license({ email: email.toUpperCase(), activationLimit: null });
  await fillSeats(theme, second.id, 26);
  await store.license();
  await (await keyward.shop()).license({ email });

  const customer = await keyward.ok("getCustomer", { licenseId });
  expect(customer).toMatchObject({
    email,
    name: "Ann Buyer",
    totalLicenses: 2,
    licenses: [
      { id: second.id, totalSeats: 26, payments: [] },
      { id: licenseId, seats: [], payments: [{ amount: 4900 }], hasOlderPayments: false },
    ],
  });
  expect(customer.licenses[0].seats).toHaveLength(25);

  const auth = await store.apiKey({ productId: theme.productId, permissions: "read" });
  expect(await keyward.ok("getCustomer", { email }, { auth })).toMatchObject({
    name: null,
    totalLicenses: 1,
    licenses: [{ id: second.id }],
  });
});

test("a customer with more licences than are listed says how many", async () => {
  const { creatorId, productId } = await keyward.shop();
  const email = "reseller@example.com";
  const rows = Array.from({ length: 101 }, (_, n) => `RESOLD-KEY-${n},${email}`);
  await keyward.ok("importLicenses", { productId, csv: ["license_key,email", ...rows].join("\n") });
  const { licenses, totalLicenses } = await keyward.ok("getCustomer", { creatorId, email });
  expect([licenses.length, totalLicenses]).toEqual([100, 101]);
});

test("an erased licence has no customer to show or write to", async () => {
  const shop = await keyward.shop();
  const { id: licenseId, email } = await shop.license();
  const both = await keyward.call("getCustomer", { licenseId, email }, asOperator);
  expect(outcome(both)).toBe("400 invalid_params");
  await keyward.ok("privacyErase", { creatorId: shop.creatorId, email });
  for (const name of ["getCustomer", "sendPortalLink"]) {
    const reply = await keyward.call(name, { licenseId }, asOperator);
    expect(outcome(reply)).toBe("400 invalid_params");
    expect(JSON.stringify(reply.body)).toContain("has been erased");
  }
});

test("a portal link says what became of it, signs the customer in, and is limited", async () => {
  const shop = await keyward.shop();
  const { id: licenseId, email } = await shop.license();
  const send = () => keyward.call("sendPortalLink", { licenseId }, asOperator);
  expect((await send()).body.emailStatus).toBe("not_set_up");
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  smtp.refusing = true;
  expect((await send()).body).toMatchObject({ emailSent: false, emailStatus: "waiting" });
  smtp.refusing = false;
  const { body } = await send();
  expect(body).toMatchObject({ emailSent: true, emailStatus: "sent" });

  const [, token] = /#token=(\w+)/.exec(smtp.to(email).at(-1).text);
  expect(JSON.stringify(body)).not.toContain(token);
  const browser = signedInBy(await keyward.call("portalSignIn", { token }));
  expect((await keyward.ok("getPortal", {}, browser)).licenses).toMatchObject([{ id: licenseId }]);

  const outcomes = (await atOnce(3, send)).map(outcome).sort();
  expect(outcomes).toEqual(["200", "200", "429 rate_limit_exceeded"]);
});
