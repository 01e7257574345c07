import { describeError, log } from "../log";
import type { Attempt } from "../outbox";
import type { Delivery } from "../records/webhook";
import { TIMEOUT, webhookOutbox } from "./courier";

/** How many of a batch one endpoint is sent at a time. */
const AT_ONCE = 4;

/**
 * Works through one endpoint's deliveries while there is time, and says whether it turned out to be
 * down. Then the rest are left alone, as each would only wait out its own timeout.
 */
export async function sendEach(
  deliveries: Delivery[],
  tryOne: (delivery: Delivery) => Promise<Attempt<Delivery> | undefined>,
  hasTime: () => boolean,
): Promise<{ isDown: boolean }> {
  const rest = deliveries.values();
  let isDown = false;
  const work = async (): Promise<void> => {
    for (const delivery of rest) {
      if (isDown || !hasTime()) return;
      if ((await tryOne(delivery))?.isDown) isDown = true;
    }
  };
  const ended = await Promise.allSettled(Array.from({ length: AT_ONCE }, work));
  for (const one of ended) if (one.status === "rejected") throw one.reason;
  return { isDown };
}

/** The first tries of a change's deliveries. Any that is passed over falls due as its claim ends. */
export async function sendFirst(deliveries: Delivery[]): Promise<void> {
  const claimedUntil = Math.min(...deliveries.map((delivery) => delivery.claimedUntil));
  const hasTime = (): boolean => Date.now() + 2 * TIMEOUT < claimedUntil;
  const sendTo = (webhookId: number): Promise<unknown> =>
    sendEach(
      deliveries.filter((delivery) => delivery.webhookId === webhookId),
      (delivery) => webhookOutbox.tryClaimed(delivery, true),
      hasTime,
    ).catch((error: unknown) =>
      log("WARNING", "webhook left to maintenance", { webhookId, error: describeError(error) }),
    );
  await Promise.all([...new Set(deliveries.map(({ webhookId }) => webhookId))].map(sendTo));
}
