// Loads the demo in emulator-data/ through the API. Its sales are replayed as Stripe's events, as
// nothing else records a payment.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";
import { z } from "zod";
import type { InputOf, OperationName } from "../src/catalog";
import { DEFAULT_LIMITS, MAX_LIMIT } from "../src/core/rate-limit/limits";
import { DAY, isoDate, SECOND } from "../src/shared/time";
import { SEED_FILE } from "./paths";

/** A month of a subscription, in seconds. */
const PERIOD = (30 * DAY) / SECOND;

const demoPurchase = z.object({
  daysAgo: z.number(),
  amount: z.number(),
  buyer: z.object({ name: z.string(), email: z.string() }),
  metadata: z.record(z.string(), z.string()),
  /** Makes it a monthly subscription, which ends after this many payments or runs until today. */
  months: z.number().optional(),
});

type DemoPurchase = z.infer<typeof demoPurchase>;

interface DemoEvent {
  type: string;
  created: number;
  data: { object: object };
}

const event = (type: string, created: number, object: object): DemoEvent => ({
  type,
  created,
  data: { object },
});

/**
 * Makes the events of one purchase, oldest first. `name` tells its Stripe ids from other
 * purchases'.
 */
function eventsOf(purchase: DemoPurchase, name: string): DemoEvent[] {
  const { daysAgo, amount, buyer, metadata, months } = purchase;
  const now = Math.floor(Date.now() / SECOND);
  const start = now - (daysAgo * DAY) / SECOND;
  const completed = (fields: object): DemoEvent =>
    event("checkout.session.completed", start, {
      id: `cs_${name}`,
      payment_status: "paid",
      amount_total: amount,
      currency: "usd",
      customer_details: buyer,
      metadata,
      ...fields,
    });
  if (months === undefined) return [completed({ mode: "payment" })];

  const subscription = `sub_${name}`;
  const starts = Array.from({ length: months }, (_, month) => start + month * PERIOD);
  const invoices = starts
    .filter((at) => at <= now)
    .map((at, month) =>
      event("invoice.paid", at, {
        id: `in_${name}_${month}`,
        subscription,
        billing_reason: month === 0 ? "subscription_create" : "subscription_cycle",
        amount_paid: amount,
        currency: "usd",
        status_transitions: { paid_at: at },
        lines: { data: [{ amount, period: { start: at, end: at + PERIOD } }] },
      }),
    );
  const end = start + months * PERIOD;
  const ended = { id: subscription, status: "canceled", ended_at: end };
  return [
    completed({ mode: "subscription", subscription, invoice: `in_${name}_0` }),
    ...invoices,
    ...(end <= now ? [event("customer.subscription.deleted", end, ended)] : []),
  ];
}

const CREATOR = "demo";

const seedSchema = z.object({
  steps: z.array(
    z.object({
      operation: z.string(),
      input: z.record(z.string(), z.unknown()),
      /** Later steps write `$name` for the licence key that this one issues. */
      keyAs: z.string().optional(),
      /** Runs the step once for each of these, added to its input. */
      each: z.array(z.record(z.string(), z.unknown())).default([{}]),
    }),
  ),
  purchases: z.array(demoPurchase),
});

const replySchema = z
  .object({ error: z.string(), licenseKey: z.string(), uploadUrl: z.string() })
  .partial();

type Seed = z.infer<typeof seedSchema>;
type Reply = z.infer<typeof replySchema>;

/**
 * Fills in a value of the seed file. `$name` is a key from an earlier step, and `{+30d}` or `{-2d}`
 * a date counted from today.
 */
function expand(value: unknown, keys: Map<string, string>): unknown {
  if (typeof value !== "string") return value;
  if (value.startsWith("$")) return keys.get(value.slice(1));
  return value.replace(/\{([+-]\d+)d\}/g, (_, days: string) =>
    isoDate(Date.now() + Number(days) * DAY),
  );
}

class Seeder {
  readonly keys = new Map<string, string>();

  constructor(
    private readonly url: string,
    private readonly adminSecret: string,
  ) {}

  private async send(path: string, request: RequestInit): Promise<Reply> {
    const response = await fetch(this.url + path, request);
    const reply = replySchema.parse(await response.json());
    if (!response.ok) throw new Error(`The demo seed failed at ${path}: ${reply.error}`);
    return reply;
  }

  call<Name extends OperationName>(operation: Name, input: InputOf<Name> & object): Promise<Reply> {
    return this.callUntyped(operation, input);
  }

  /** Makes a call that the seed file describes, which the compiler cannot check. */
  private callUntyped(operation: string, input: object): Promise<Reply> {
    const body = JSON.stringify({ adminSecret: this.adminSecret, ...input });
    return this.send(`/${operation}`, { method: "POST", body });
  }

  /** Makes one call, and uploads a small ZIP if the reply asks for one. */
  async runStep({ operation, input, keyAs }: Seed["steps"][number]): Promise<void> {
    const fields = Object.entries(input).map(
      ([name, value]) => [name, expand(value, this.keys)] as const,
    );
    const { licenseKey, uploadUrl } = await this.callUntyped(operation, {
      creatorId: CREATOR,
      ...Object.fromEntries(fields),
    });
    if (keyAs && licenseKey) this.keys.set(keyAs, licenseKey);
    if (!uploadUrl) return;
    const zip = new ZipFile();
    zip.addBuffer(Buffer.from("A demo package."), "demo/readme.txt");
    zip.end();
    await this.send(new URL(uploadUrl).pathname, {
      method: "PUT",
      body: await buffer(zip.outputStream),
    });
  }

  /** Posts the purchases to the Stripe webhook, signed with a secret that is removed afterwards. */
  async replayPurchases(purchases: Seed["purchases"]): Promise<void> {
    const { default: Stripe } = await import("stripe");
    const secret = `whsec_${randomUUID()}`;
    await this.call("updateSettings", { creatorId: CREATOR, stripeWebhookSecret: secret });
    const events = purchases.flatMap((purchase, index) => eventsOf(purchase, `demo_${index}`));
    for (const [index, event] of events.entries()) {
      const payload = JSON.stringify({ id: `evt_demo_${index}`, ...event });
      const headers = {
        "Stripe-Signature": Stripe.webhooks.generateTestHeaderString({ payload, secret }),
      };
      await this.send(`/stripeWebhook?creatorId=${CREATOR}`, {
        method: "POST",
        headers,
        body: payload,
      });
    }
    await this.call("updateSettings", { creatorId: CREATOR, stripeWebhookSecret: null });
  }
}

/** Replays the demo through the API, and returns the key of its licence named `demo`. */
export async function seedDemo(url: string, adminSecret: string): Promise<string> {
  const { steps, purchases } = seedSchema.parse(JSON.parse(readFileSync(SEED_FILE, "utf8")));
  const seeder = new Seeder(url, adminSecret);

  // The rate limits are lifted meanwhile, so that the seed spends none of the user's requests.
  const lifted = Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, MAX_LIMIT]));
  await seeder.call("updateSettings", { rateLimits: lifted });
  for (const step of steps)
    for (const more of step.each)
      await seeder.runStep({ ...step, input: { ...step.input, ...more } });
  await seeder.replayPurchases(purchases);
  await seeder.call("updateSettings", { rateLimits: DEFAULT_LIMITS });

  const demoKey = seeder.keys.get("demo");
  if (!demoKey) throw new Error("The demo seed issues no licence named demo.");
  return demoKey;
}
