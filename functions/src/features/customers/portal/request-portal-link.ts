import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { Scope } from "../../../core/auth/scope";
import { personHashes, personOf } from "../../../core/crypto/person";
import { loadAll } from "../../../core/db/reads";
import { takeToken } from "../../../core/rate-limit/limiter";
import { limitsOf } from "../../../core/rate-limit/limits";
import { CUSTOMER } from "../../../core/records/audit";
import type { Deployment } from "../../../core/records/settings";
import { creatorId, email } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { timeouts } from "../../../core/timeouts";
import { canSendMail } from "../../email/transport";
import { sellersOf } from "./sellers-of";
import { sendSignInLink } from "./sign-in-link";

async function sendLink(scope: Scope, settings: Deployment, email: string): Promise<void> {
  const [license] = await loadAll(scope.ofPerson(scope.licenses, personHashes(email)).limit(1));
  if (license?.email) await sendSignInLink(scope, settings, license, license.email);
}

/** With no seller named, each one that the person has a licence from sends a link of its own. */
async function sendLinks(settings: Deployment, email: string, creatorId?: string): Promise<void> {
  const sellers = creatorId ? [creatorId] : await sellersOf(personHashes(email));
  await Promise.all(sellers.map((id) => sendLink(new Scope(id, CUSTOMER), settings, email)));
}

export const requestPortalLink = publicOperation({
  summary:
    "Email a customer a sign-in link. The reply is the same whether or not the address is known",
  limit: "portalLinks",
  input: { creatorId: creatorId.optional(), email },
  output: { emailStatus: z.literal("not_set_up").optional() },
  async run({ creatorId, email }, { settings }) {
    const person = personOf(email);
    await takeToken(
      "portalRecipient",
      `${creatorId ?? "*"} ${person}`,
      limitsOf(settings).portalRecipient,
    );
    await Promise.all([sendLinks(settings, email, creatorId), sleep(timeouts.portalLinkReply)]);
    // Any other status would tell whether the address is known.
    return canSendMail(settings) ? {} : { emailStatus: "not_set_up" as const };
  },
});
