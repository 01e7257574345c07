import { setTimeout as sleep } from "node:timers/promises";
import { Scope } from "../../core/auth/scope";
import { startSession } from "../../core/auth/session";
import { personOf } from "../../core/crypto";
import { portalUrlOf } from "../../core/deployment";
import { creatorId, email } from "../../core/fields";
import { readAll } from "../../core/firestore";
import { publicOperation } from "../../core/operation";
import { takeToken } from "../../core/rate-limit/limiter";
import { limitsOf } from "../../core/rate-limit/limits";
import { CUSTOMER } from "../../core/records/audit-event";
import type { Deployment } from "../../core/records/settings";
import { MINUTE, SECOND } from "../../core/time";
import { queueMail } from "../email/outbox";
import { sellersOf } from "./sellers-of";

const LINK_TIME = 15 * MINUTE;
/** Sending takes longer than not sending, and the reply's timing should not tell which it was. */
const REPLY_TIME = SECOND;

async function sendLink(scope: Scope, settings: Deployment, person: string): Promise<void> {
  const [license] = await readAll(scope.licenses.where("person", "==", person).limit(1));
  if (!license?.email) return;
  const to = license.email;
  const product = await scope.product(license.productId);

  await scope.change(async (change) => {
    const token = startSession(
      change,
      { kind: "link", creatorId: scope.creatorId, person },
      LINK_TIME,
    );
    // In the fragment, the token reaches no server or log, and opening the link does not spend it.
    const link = `${portalUrlOf(settings, scope.creatorId)}#token=${token}`;
    queueMail(change, scope, {
      template: "portal_link",
      to,
      productId: product.id,
      // It signs in this address, and so must not follow the licence to another.
      licenseId: null,
      uselessAt: change.now + LINK_TIME,
      values: { customer_name: license.name ?? to, product_name: product.name, sign_in_url: link },
    });
    change.audit("portal.link_sent", { productId: product.id, licenseId: license.id });
  });
}

/** With no seller named, each one that the person has a licence from sends a link of its own. */
async function sendLinks(settings: Deployment, person: string, creatorId?: string): Promise<void> {
  const sellers = creatorId ? [creatorId] : await sellersOf(person);
  await Promise.all(sellers.map((id) => sendLink(new Scope(id, CUSTOMER), settings, person)));
}

export const requestPortalLink = publicOperation({
  summary:
    "Email a customer a sign-in link. The reply is the same whether or not the address is known",
  limit: "portalLinks",
  input: { creatorId: creatorId.optional(), email },
  output: {},
  async run({ creatorId, email }, { settings }) {
    const person = personOf(email);
    await takeToken(
      "portalRecipient",
      `${creatorId ?? "*"} ${person}`,
      limitsOf(settings).portalRecipient,
    );
    await Promise.all([sendLinks(settings, person, creatorId), sleep(REPLY_TIME)]);
    return {};
  },
});
