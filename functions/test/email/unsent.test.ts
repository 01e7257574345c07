import { MINUTE } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { refusal, useSmtp } from "../support/mail";
import { maintain } from "../support/maintenance";
import { asOperator, atOnce, outcome } from "../support/outcomes";
import { unique } from "../support/shop";

const keyward = useKeyward();
const smtp = useSmtp();
const clock = useClock();

let shop, auth, to;
beforeEach(async () => {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url, fromAddress: "keys@example.com" });
  shop = await keyward.shop();
  auth = await shop.apiKey();
  to = `${unique("ann")}@example.com`;
});

const ok = (name, input = {}) => keyward.ok(name, input, { auth });
const unsent = async () => (await ok("listUnsentEmails")).emails;

describe("an unsent email", () => {
  test("shows its recipient, kind, age and cause, and not the key that the server quoted", async () => {
    smtp.beforeAccepting = ({ text }) => {
      throw refusal(554, `Spam: ${/\w{4}(-\w{4}){3}/.exec(text)[0]}`);
    };
    const { id, email } = await shop.license();
    expect(await unsent()).toEqual([
      {
        id: expect.any(Number),
        to: email,
        template: "license_created",
        productId: shop.productId,
        licenseId: id,
        status: "waiting",
        reason: "The mail server refused the email. (554 Spam: ***)",
        failures: 1,
        nextTryAt: expect.any(String),
        createdAt: expect.any(String),
      },
    ]);
  });

  test("is retried by hand: the reply says why not, and then it goes once to the corrected address", async () => {
    smtp.refusing = true;
    const { id, key } = await shop.license();
    const [{ id: emailId }] = await unsent();
    expect(await ok("retryEmail", { emailId })).toMatchObject({
      emailStatus: "waiting",
      reason: expect.stringContaining("refused the recipient. (550 No mail for"),
    });
    smtp.refusing = false;
    await ok("updateLicense", { licenseId: id, email: to });
    await atOnce(3, () => keyward.call("retryEmail", { emailId }, { auth }));
    expect(smtp.to(to)).toMatchObject([{ text: expect.stringContaining(key) }]);
    expect(outcome(await keyward.call("retryEmail", { emailId }, { auth }))).toBe(
      "404 email_not_found",
    );
  });

  test("is dropped, and says so, if it is a sign-in link that has lapsed", async () => {
    const { email } = await shop.license();
    smtp.refusing = true;
    await keyward.ok("requestPortalLink", { creatorId: shop.creatorId, email }, {});
    const [{ id: emailId }] = await unsent();
    clock.advance(16 * MINUTE);
    expect((await ok("retryEmail", { emailId })).emailStatus).toBe("dropped");
  });

  test("that is discarded never goes", async () => {
    smtp.refusing = true;
    const { email } = await shop.license();
    await ok("discardEmail", { emailId: (await unsent())[0].id });
    smtp.refusing = false;
    await maintain();
    expect([smtp.to(email), await unsent()]).toEqual([[], []]);
  });

  test("that was given up on is listed first", async () => {
    smtp.refusing = true;
    await shop.license();
    Object.assign(smtp, { refusing: false, afterAccepting: () => smtp.hangUp() });
    await shop.license();
    expect((await unsent()).map(({ status }) => status)).toEqual(["given_up", "waiting"]);
  });
});

describe("a test email", () => {
  test("is the creator's own key email, and is not queued", async () => {
    await ok("updateSettings", { fromName: "Acme" });
    expect(await ok("sendTestEmail", { to })).toMatchObject({ emailStatus: "sent", reason: null });
    expect(smtp.to(to)).toMatchObject([
      { subject: expect.stringMatching(/^\[Test\] /), from: { value: [{ name: "Acme" }] } },
    ]);
    smtp.refusing = true;
    expect((await ok("sendTestEmail", { to })).emailStatus).toBe("failed");
    expect(await unsent()).toEqual([]);
  });

  test("says when no mail server is set, and the operator need name no creator", async () => {
    await keyward.ok("updateSettings", { smtpUrl: null });
    expect((await keyward.ok("sendTestEmail", { to })).emailStatus).toBe("not_set_up");
  });

  const quoting = (code) => () => {
    throw refusal(code, `5.7.8 No for keyward with ${smtp.password} at 127.0.0.1`);
  };
  test.each([
    [
      "is down",
      () => smtp.stop(),
      "The connection to the mail server failed.",
      "ECONNREFUSED 127.0.0.1",
    ],
    [
      "refuses the password",
      () => (smtp.beforeAuth = quoting(535)),
      "The mail server refused the user name or password. (535 5.7.8)",
      "No for keyward with *** at",
    ],
    [
      "refuses the sender",
      () => (smtp.beforeSender = quoting(550)),
      "The mail server refused the sender's address. (550 5.7.8 No for *** with *** at ***)",
      "No for keyward with *** at",
    ],
  ])(
    "to a server that %s tells a creator why, and nothing of the account",
    async (_, breakIt, told, full) => {
      await breakIt();
      expect(await ok("sendTestEmail", { to })).toMatchObject({
        emailStatus: "failed",
        reason: told,
      });
      expect((await keyward.ok("sendTestEmail", { to })).reason).toContain(full);
    },
  );

  test("is limited for each creator, whichever key asks", async () => {
    await keyward.ok("updateSettings", { rateLimits: { testEmails: 1 } });
    await ok("sendTestEmail", { to });
    clock.advance(5 * MINUTE);
    const again = await keyward.call(
      "sendTestEmail",
      { creatorId: shop.creatorId, to },
      asOperator,
    );
    expect([again.status, smtp.to(to).length]).toEqual([429, 1]);
  });
});

describe("with no mail server and no folder to write to, as when deployed", () => {
  beforeEach(async () => {
    await keyward.ok("updateSettings", { smtpUrl: null });
    delete process.env.DATA_DIR;
  });
  afterEach(() => void (process.env.DATA_DIR = keyward.dataDir));

  test("a key waits and says why, and can be sent as soon as there is a server", async () => {
    expect(await ok("createLicense", { productId: shop.productId, email: to })).toMatchObject({
      emailSent: false,
      emailStatus: "not_set_up",
    });
    const [{ id: emailId, ...shown }] = await unsent();
    expect(shown).toMatchObject({
      status: "waiting",
      reason: expect.stringContaining("No mail server"),
    });
    expect((await ok("retryEmail", { emailId })).emailStatus).toBe("not_set_up");
    await keyward.ok("updateSettings", { smtpUrl: smtp.url });
    expect((await ok("retryEmail", { emailId })).emailStatus).toBe("sent");
    expect(smtp.to(to)).toHaveLength(1);
  });

  test("the portal promises no link, to a customer or to a stranger", async () => {
    const ask = (email) =>
      keyward.ok("requestPortalLink", { creatorId: shop.creatorId, email }, {});
    const replies = await Promise.all([(await shop.license()).email, to].map(ask));
    expect(replies).toEqual(Array(2).fill({ success: true, emailStatus: "not_set_up" }));
  });
});
