import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { until } from "../support/until";

/**
 * Sellers' servers, on loopback. Gives a function that makes a webhook with a receiver of its own.
 * A receiver answers with its `status` and `headers`, or holds the request while `status` is "hang".
 */
export function useReceivers(keyward) {
  const receivers = [];
  const server = createServer(async (request, response) => {
    const receiver = receivers[Number(request.url.split("/")[1])];
    receiver.requests.push({ headers: request.headers, body: await text(request) });
    if (receiver.status === "hang") receiver.held.push(response);
    else response.writeHead(receiver.status, receiver.headers).end("ann.quill@example.com");
  });

  beforeAll(() => once(server.listen(0, "127.0.0.1"), "listening"));
  afterAll(() => void server.close().closeAllConnections());
  // A later test's maintenance must not find an earlier one's receiver hanging.
  afterEach(() => receivers.forEach((receiver) => receiver.answer(204)));

  return async function listen({ creatorId }, { status = 204, ...fields } = {}, options?) {
    const call = (operation, more = {}) =>
      keyward.ok(operation, { creatorId, webhookId: receiver.id, ...more });
    const receiver = {
      url: `http://127.0.0.1:${server.address().port}/${receivers.length}/token-in-url`,
      status,
      headers: {},
      requests: [],
      held: [],
      answer(next) {
        receiver.status = next;
        for (const response of receiver.held.splice(0)) response.writeHead(next).end();
      },
      /** As the reference library reads them, which throws on a bad signature. */
      events: (secret = receiver.secret) =>
        receiver.requests.map(({ body, headers }) => new Webhook(secret).verify(body, headers)),
      types: () => receiver.requests.map(({ body }) => JSON.parse(body).type),
      update: (more) => call("updateWebhook", more),
      resend: (more?) => call("resendWebhook", more),
      remove: () => call("deleteWebhook"),
      deliveries: async (more?) =>
        (await call("listWebhookDeliveries", { perPage: 100, ...more })).deliveries,
      listed: async () =>
        (await keyward.ok("listWebhooks", { creatorId })).webhooks.find(
          ({ id }) => id === receiver.id,
        ),
      /** Until every delivery has had a try, and that is recorded. */
      tried: () =>
        until(async () => (await receiver.deliveries()).every((one) => one.lastAttemptAt)),
    };
    receivers.push(receiver);
    const input = { creatorId, url: receiver.url, ...fields };
    const { webhook, secret } = await keyward.ok("createWebhook", input, options);
    return Object.assign(receiver, { id: webhook.id, secret });
  };
}
