import { setTimeout as sleep } from "node:timers/promises";
import { HOUR, SECOND } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { useSmtp } from "../support/mail";
import { maintain, stored } from "../support/maintenance";
import { asOperator, outcome } from "../support/outcomes";
import { unique } from "../support/shop";

const keyward = useKeyward();
const smtp = useSmtp();
const clock = useClock();

let shop;
beforeEach(async () => {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  shop = await keyward.shop();
});

async function issue(name) {
  const email = `${name}.${unique("ann")}@example.com`;
  const reply = await keyward.ok("createLicense", { productId: shop.productId, email });
  return { email, ...reply };
}
const unsent = async () =>
  (await keyward.ok("listUnsentEmails", { creatorId: shop.creatorId })).emails;

test("a server that is slow to greet or to confirm gets each key once", async () => {
  /** Starts `work`, and returns once its connection has been made to wait for a greeting. */
  async function greetedAfter(seconds, work) {
    let running;
    await new Promise((connected) => {
      smtp.beforeGreeting = () => {
        smtp.beforeGreeting = undefined;
        connected();
        return sleep(seconds * SECOND);
      };
      running = work();
    });
    return { running };
  }
  smtp.refusing = true;
  const retried = await issue("retried");
  smtp.refusing = false;
  const confirmsAfter = (to) => Number(/^confirms(\d+)\./.exec(to)?.[1] ?? 0);
  smtp.afterAccepting = ({ recipients }) => sleep(confirmsAfter(recipients[0]) * SECOND);

  // They wait side by side.
  const background = await greetedAfter(8, maintain);
  const four = await greetedAfter(4, () => issue("four"));
  const replies = await Promise.all([four.running, issue("confirms7"), issue("confirms12")]);
  await background.running;
  expect(smtp.to(retried.email)).toHaveLength(1);
  // A request does not wait for ever, and does not claim what it has not seen.
  expect(replies[2].emailStatus).toBe("waiting");
  while ((await unsent()).some(({ status }) => status === "sending")) await sleep(200);
  await maintain();

  expect(await unsent()).toEqual([]);
  for (const { email } of [retried, ...replies]) expect(smtp.to(email)).toHaveLength(1);
}, 40_000);

test("an email that is never confirmed goes once, is shown as given up, and can be sent by hand", async () => {
  smtp.afterAccepting = () => smtp.hangUp();
  const { email } = await issue("ann");
  smtp.afterAccepting = undefined;
  clock.advance(7 * HOUR);
  await maintain();
  expect(smtp.to(email)).toHaveLength(1);
  const [shown] = await unsent();
  expect(shown).toMatchObject({ to: email, status: "given_up", nextTryAt: null });
  expect(shown.reason).toContain("may have arrived");
  const mailCheck = async () =>
    (await keyward.ok("health", {}, { auth: await shop.apiKey() })).checks.find(
      ({ name }) => name === "mail",
    );
  expect(await mailCheck()).toMatchObject({
    status: "fail",
    detail: expect.stringMatching(/given up on.*: 1\. Send each again/),
  });

  const named = { creatorId: shop.creatorId, emailId: shown.id };
  expect(await keyward.ok("retryEmail", named)).toMatchObject({
    emailStatus: "sent",
    reason: null,
  });
  expect(smtp.to(email)).toHaveLength(2);
  expect((await mailCheck()).status).toBe("pass");
});

test("a connection that is lost before the message is no reason to give up", async () => {
  smtp.beforeSender = () => smtp.hangUp();
  const { email } = await issue("ann");
  smtp.beforeSender = undefined;
  await maintain();
  expect([smtp.to(email).length, await stored(shop, "outbox")]).toEqual([1, []]);
});

test("an email that is on its way cannot be sent by hand as well", async () => {
  let meanwhile;
  smtp.beforeAccepting = async () => {
    const [{ id, status }] = await unsent();
    const named = { creatorId: shop.creatorId, emailId: id };
    meanwhile = [status, outcome(await keyward.call("retryEmail", named, asOperator))];
  };
  const { email } = await issue("ann");
  expect(meanwhile).toEqual(["sending", "409 request_in_progress"]);
  expect(smtp.to(email)).toHaveLength(1);
});
