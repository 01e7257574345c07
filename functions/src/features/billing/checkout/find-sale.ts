import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { loadOne } from "../../../core/db/reads";
import { hasCode } from "../../../shared/errors";
import { DAY, HOUR, SECOND } from "../../../shared/time";
import { type Claimed, claimsOf } from "../ledger/claims";
import { askStripe } from "../stripe/ask";
import { isRefusal, stripeOf } from "../stripe/client";
import { takeObject } from "../stripe/take-event";
import { purchaseIdOf } from "../stripe/trail";
import { orUnanswered } from "./unanswered";

/** Stripe's event is still to come. */
export const PENDING = ["waiting", "processing", "unpaid"] as const;
export const SETTLED = ["ready", "unfulfilled", "closed"] as const;

interface Finding {
  status: (typeof PENDING | typeof SETTLED)[number];
  claims?: Claimed[];
}

/** A session is open for a day at most. An older one may be a sale from before Keyward's time. */
const FRESH_FOR = DAY + HOUR;

async function recorded(scope: Scope, sessionId: string): Promise<Finding | undefined> {
  const claims = await claimsOf(scope, sessionId);
  if (claims) return { status: claims.length > 0 ? "ready" : "closed", claims };
  const order = await loadOne(scope.unfulfilled.doc(await purchaseIdOf(scope, sessionId)));
  return order && { status: "unfulfilled" };
}

async function sessionOf(scope: Scope, id: string): Promise<Stripe.Checkout.Session | undefined> {
  const stripe = stripeOf(await scope.loadSettings());
  if (!stripe) return undefined;
  // Anyone can send an id that Stripe does not know.
  const task = { id: "thank-you", doing: "show a buyer's checkout", isExpected: isRefusal };
  return orUnanswered(askStripe(scope, task, () => stripe.checkout.sessions.retrieve(id)));
}

/** What came of a Checkout Session. If its event is late, Stripe is asked and the sale is made now. */
export async function findSale(scope: Scope, sessionId: string): Promise<Finding> {
  const known = await recorded(scope, sessionId);
  if (known) return known;

  const session = await sessionOf(scope, sessionId);
  if (!session) return { status: "waiting" };
  // A free checkout needs no payment from the start, so that alone does not show that it was finished.
  if (session.status !== "complete") return { status: "unpaid" };
  if (session.payment_status === "unpaid") return { status: "processing" };
  if (Date.now() > session.created * SECOND + FRESH_FOR) return { status: "closed" };

  try {
    await takeObject(scope, "checkout.session.completed", session);
  } catch (error) {
    if (!hasCode(error, "stripe_error", "service_unavailable")) throw error;
    return (await recorded(scope, sessionId)) ?? { status: "waiting" };
  }
  return (await recorded(scope, sessionId)) ?? { status: "closed" };
}
