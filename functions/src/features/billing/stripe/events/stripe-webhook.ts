import Stripe from "stripe";
import { z } from "zod";
import { Scope } from "../../../../core/auth/scope";
import { unseal } from "../../../../core/crypto/secrets";
import { bestEffort } from "../../../../core/db/best-effort";
import type { Creator } from "../../../../core/records/settings";
import type { ApiRequest } from "../../../../core/request/context";
import { creatorId } from "../../../../core/request/fields";
import { publicOperation } from "../../../../core/request/operation";
import { parseInput } from "../../../../core/request/parse-input";
import { currentRequest } from "../../../../core/request/state";
import { ApiError, invalid } from "../../../../shared/errors";
import { recordStripeProblem } from "../problems";
import { processEvent } from "./process-event";
import { eventShape } from "./shapes";

/** Stripe's own default, in seconds. */
const SIGNATURE_TOLERANCE = 300;
const THIN_EVENTS =
  "Stripe is sending thin events, which do not say what happened, so no sale is fulfilled. Add a webhook destination with snapshot events, and save its signing secret.";

const input = { creatorId: creatorId.default("default") };
const thinEvent = z.object({ object: z.literal("v2.core.event") });

const stripeScope = (id: string): Scope => new Scope(id, { type: "stripe", id: null });

function isSigned(
  { rawBody, headers }: ApiRequest,
  { sealedStripeWebhookSecret }: Creator,
): boolean {
  try {
    const [header, secret] = [
      String(headers["stripe-signature"]),
      unseal(sealedStripeWebhookSecret ?? ""),
    ];
    return (
      Stripe.webhooks.signature?.verifyHeader(rawBody, header, secret, SIGNATURE_TOLERANCE) === true
    );
  } catch {
    return false;
  }
}

async function parseSignedEvent(
  scope: Scope,
  call: ApiRequest,
  creator: Creator,
): Promise<unknown> {
  if (!isSigned(call, creator)) {
    const message =
      "The Stripe-Signature header does not match this body and this creator's webhook secret.";
    throw new ApiError("invalid_signature", message);
  }
  let event: unknown;
  try {
    event = JSON.parse(call.rawBody.toString());
  } catch {
    throw new ApiError("invalid_json", "The body is not valid JSON.");
  }
  if (!thinEvent.safeParse(event).success) return event;
  await recordStripeProblem(scope, "thin-events", THIN_EVENTS, "stripeWebhookSecret");
  throw invalid(THIN_EVENTS);
}

/** For health and revenue. Only Stripe's own events count, so a stranger cannot raise the alarm. */
async function recordWebhookStatus(
  scope: Scope,
  creator: Creator,
  facts: Partial<Creator>,
): Promise<void> {
  const isNews = Object.entries(facts).some(
    ([name, value]) => creator[name as keyof Creator] !== value,
  );
  if (isNews)
    await bestEffort(currentRequest(), "Stripe webhook's outcome", () =>
      scope.settingsDoc.update(facts),
    );
}

export const stripeWebhook = publicOperation({
  summary: "Take a signed event from Stripe. A failure is a 5xx, so that Stripe tries again",
  limit: "webhooks",
  rawBody: true,
  input,
  output: { received: z.boolean() },
  // Every creator's events come from the same few addresses.
  async ownBucket(call) {
    const id = z.object(input).safeParse(call.fields).data?.creatorId;
    if (!id || !call.headers["stripe-signature"]) return undefined;
    return isSigned(call, await stripeScope(id).loadSettings())
      ? { limit: "stripeEvents", owner: id }
      : undefined;
  },
  async run({ creatorId }, context) {
    const scope = stripeScope(creatorId);
    const creator = await scope.loadSettings();
    const signed = await parseSignedEvent(scope, context, creator);
    try {
      const event = parseInput(eventShape, signed);
      await processEvent(scope, creator, event);
      await recordWebhookStatus(scope, creator, {
        webhookFailing: false,
        ...(event.livemode && { hasSoldLive: true }),
      });
    } catch (error) {
      await recordWebhookStatus(scope, creator, { webhookFailing: true });
      throw error;
    }
    return { received: true };
  },
});
