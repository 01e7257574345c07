import { z } from "zod";
import { seal } from "../../core/crypto/secrets";
import { changedFields } from "../../core/db/change";
import { newSecret } from "../../core/outbox/webhooks/sender";
import { flag, id } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { DAY } from "../../shared/time";
import { events, openEndpoints, pick, presentWebhook, url, webhookView } from "./endpoints";

const OLD_SECRET_LIFE = DAY;

export const updateWebhook = operation({
  summary: "Change a webhook, turn it on or off, or give it a new secret",
  access: "admin",
  idempotent: true,
  input: {
    webhookId: id,
    url: url.optional(),
    events: events.optional(),
    enabled: flag.optional(),
    rotateSecret: flag
      .describe("Replies with a new `secret`. The old one signs beside it for a day")
      .default(false),
  },
  output: { webhook: webhookView, secret: z.string().optional() },
  run: ({ webhookId, rotateSecret, ...given }, { scope }) =>
    scope.change(async (change) => {
      const { all, save } = await openEndpoints(change, scope);
      const before = pick(scope, all, webhookId);
      const shown = presentWebhook(before);
      const { url = shown.url, events = shown.events, enabled = shown.enabled } = given;
      const fields = changedFields(given, shown, { ...shown, url, events, enabled });

      const after = { ...before, events, enabled };
      if (url !== shown.url) after.sealedUrl = seal(url);
      // A person has now decided, either way, so there is nothing more to warn of.
      if (given.enabled !== undefined) after.disabledReason = null;
      if (url !== shown.url || given.enabled) after.keyId = scope.actor.id;
      const secret = rotateSecret ? newSecret() : undefined;
      if (secret) {
        after.oldSecret = { sealed: before.sealedSecret, until: change.now + OLD_SECRET_LIFE };
        after.sealedSecret = seal(secret);
        fields.push("secret");
      }

      save(all.map((one) => (one === before ? after : one)));
      const details = { webhookId, fields };
      change.audit("webhook.updated", { productId: before.productId, details });
      return { webhook: presentWebhook(after), secret };
    }),
});
