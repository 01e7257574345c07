import { z } from "zod";
import { operation } from "../../core/request/operation";
import { countDeliveries } from "./deliveries";
import { endpointsOf, presentWebhook, webhookView } from "./endpoints";

export const listWebhooks = operation({
  summary: "List webhooks, with how many events wait for each and how many were given up on",
  // A URL may hold a token.
  access: "admin",
  readOnly: true,
  input: {},
  output: {
    webhooks: z.array(
      webhookView.extend({
        waiting: z.int().describe("Counted up to 1,000"),
        givenUp: z.int().describe("Counted up to 1,000"),
      }),
    ),
  },
  async run(_, { scope }) {
    const listed = (await endpointsOf(scope)).map(async (endpoint) => {
      const [waiting, givenUp] = await Promise.all([
        countDeliveries(scope, endpoint.id, "waiting"),
        countDeliveries(scope, endpoint.id, "given_up"),
      ]);
      return { ...presentWebhook(endpoint), waiting, givenUp };
    });
    return { webhooks: await Promise.all(listed) };
  },
});
