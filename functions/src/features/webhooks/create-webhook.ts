import { z } from "zod";
import { randomId, seal } from "../../core/crypto/secrets";
import { newSecret } from "../../core/outbox/webhooks/sender";
import { MAX_ENDPOINTS } from "../../core/outbox/webhooks/store";
import type { WebhookEndpoint } from "../../core/records/webhook";
import { orNull, productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { events, openEndpoints, presentWebhook, url, webhookView } from "./endpoints";

export const createWebhook = operation({
  summary: "Send events to a URL. The secret that signs them is shown only here",
  access: "admin",
  idempotent: true,
  input: { url, events: events.optional(), productId: orNull(productRef).optional() },
  output: { webhook: webhookView, secret: z.string() },
  async run(input, { scope }) {
    const productId = await scope.loadProductFilter(input.productId);
    return scope.change(async (change) => {
      const { all, save } = await openEndpoints(change, scope);
      if (all.length >= MAX_ENDPOINTS) {
        const message = `A creator can have ${MAX_ENDPOINTS} webhooks. Delete one first.`;
        throw new ApiError("limit_reached", message);
      }
      const secret = newSecret();
      const endpoint: WebhookEndpoint = {
        id: randomId(),
        sealedUrl: seal(input.url),
        events: input.events ?? null,
        productId,
        enabled: true,
        disabledReason: null,
        keyId: scope.actor.id,
        sealedSecret: seal(secret),
        oldSecret: null,
        createdAt: change.now,
      };
      scope.register(change);
      save([...all, endpoint]);
      change.audit("webhook.created", { productId, details: { webhookId: endpoint.id } });
      return { webhook: presentWebhook(endpoint), secret };
    });
  },
});
