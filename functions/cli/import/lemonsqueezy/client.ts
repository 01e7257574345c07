// A read-only client for Lemon Squeezy's API.
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { MINUTE, SECOND } from "../../../src/shared/time";
import { fetchOrExplain } from "../../api";
import type { StatusLine } from "../../terminal";

const id = z.int();
const time = z.string().nullish();
const flag = z.union([z.boolean(), z.number()]).nullish().transform(Boolean);

/** Lemon Squeezy's lists, each with the fields that are read from its rows. */
const LISTINGS = {
  products: z.object({ store_id: id, name: z.string() }),
  variants: z.object({
    name: z.string(),
    status: z.string().nullish(),
    has_license_keys: flag,
    license_activation_limit: z.int().nullish(),
    is_license_limit_unlimited: flag,
    is_subscription: flag,
    interval: z.string().nullish(),
    interval_count: z.int().nullish(),
  }),
  "license-keys": z.object({
    key: z.string(),
    status: z.string(),
    disabled: flag,
    activation_limit: z.int().nullable(),
    instances_count: z.int(),
    expires_at: time,
    created_at: time,
    user_name: z.string().nullish(),
    user_email: z.string().nullish(),
    store_id: id,
    product_id: id,
    customer_id: id.nullish(),
    order_id: id.nullish(),
    order_item_id: id.nullish(),
    test_mode: flag,
  }),
  "license-key-instances": z.object({
    license_key_id: id,
    /** The `instance_id` that an app holds, which is not the row's own id. */
    identifier: z.string(),
    name: z.string().nullish(),
    created_at: time,
  }),
  "order-items": z.object({ variant_id: id, variant_name: z.string().nullish() }),
  subscriptions: z.object({
    order_item_id: id,
    product_id: id.nullish(),
    variant_id: id.nullish(),
    variant_name: z.string().nullish(),
    renews_at: time,
    ends_at: time,
  }),
};

type Listing = keyof typeof LISTINGS;
export type ListingRow<Name extends Listing> = z.output<(typeof LISTINGS)[Name]> & { id: number };

/**
 * How fast to ask. Lemon Squeezy allows 300 a minute, and the rest is left for the seller's other
 * programs.
 */
const RATE = { requests: 250, period: MINUTE };
const PAGE_SIZE = 100;
const MAX_TRIES = 6;

const pageSchema = z.object({
  data: z.array(z.object({ id: z.coerce.number().int(), attributes: z.unknown() })),
  links: z.object({ next: z.string().nullish() }).optional(),
});

type Filter = Record<string, number>;

interface LemonSqueezyAccount {
  base: string;
  apiKey: string;
}

/** Reads the API's address and key from the environment. */
export function readAccount(): LemonSqueezyAccount {
  const { LEMONSQUEEZY_API_KEY: apiKey = "", LEMONSQUEEZY_API_BASE: base } = process.env;
  if (!/^[!-~]+$/.test(apiKey.trim()))
    throw new Error("Set LEMONSQUEEZY_API_KEY to an API key of your Lemon Squeezy account.");
  const origin = (base || "https://api.lemonsqueezy.com").replace(/(\/v1)?\/*$/, "");
  return { base: origin, apiKey: apiKey.trim() };
}

function parseOrExplain<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  throw new Error(`Lemon Squeezy's ${what} cannot be read:\n${z.prettifyError(error)}`);
}

/** Reads Lemon Squeezy's lists, and changes nothing there. */
export class LemonSqueezy {
  /** When each of the latest requests ended. */
  private readonly recent: number[] = [];

  constructor(
    private readonly account: LemonSqueezyAccount,
    private readonly status: Pick<StatusLine, "show" | "print">,
    private readonly rate: typeof RATE = RATE,
  ) {}

  /** Fetches every page of a list. */
  async list<Name extends Listing>(name: Name, filter: Filter = {}): Promise<ListingRow<Name>[]> {
    // Kept by id, as a sale during the listing pushes a row on to the next page too.
    const rows = new Map<number, ListingRow<Name>>();
    const query = new URLSearchParams({ "page[size]": String(PAGE_SIZE) });
    for (const [field, id] of Object.entries(filter)) query.set(`filter[${field}]`, String(id));

    for (let number = 1; ; number++) {
      // `links.next` is not followed, so that the API key goes to one host alone.
      query.set("page[number]", String(number));
      const body = await this.get(`/v1/${name}?${query.toString()}`);
      const { data, links } = parseOrExplain(pageSchema, body, `list of ${name}`);
      for (const { id, attributes } of data) {
        const row = parseOrExplain<object>(LISTINGS[name], attributes, `row ${id} of ${name}`);
        rows.set(id, { ...row, id } as ListingRow<Name>);
      }
      this.status.show(`Reading ${name}: ${rows.size}`);
      if (!links?.next || data.length === 0) return [...rows.values()];
    }
  }

  private async get(path: string): Promise<unknown> {
    for (let tries = 1; ; tries++) {
      const outcome = await this.attempt(path);
      if ("body" in outcome) return outcome.body;
      if (tries === MAX_TRIES) throw new Error(`${outcome.problem} Run this again later.`);
      const seconds = outcome.seconds ?? 2 ** (tries - 1);
      this.status.print(`${outcome.problem} Trying again in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }

  /**
   * Makes one request, and gives its body or a problem to retry. It throws if a retry would not
   * help.
   */
  private async attempt(
    path: string,
  ): Promise<{ body: unknown } | { problem: string; seconds?: number }> {
    const response = await this.sendThrottled(path).catch((error: Error) => error);
    if (response instanceof Error) return { problem: response.message };
    const { ok, status, headers } = response;
    const body: unknown = await response.json().catch(() => undefined);
    if (ok) return body ? { body } : { problem: "Lemon Squeezy's answer was not whole JSON." };

    const problem = `Lemon Squeezy answered HTTP ${status} for ${path.replace(/\?.*/, "")}.`;
    if (status === 429) return { problem, seconds: Number(headers.get("retry-after")) || 60 };
    if (status >= 500) return { problem };
    throw new Error(
      [401, 403].includes(status) ? `${problem} Check LEMONSQUEEZY_API_KEY.` : problem,
    );
  }

  /** Sends a request once the rate allows it. */
  private async sendThrottled(path: string): Promise<Response> {
    const oldest = this.recent.length < this.rate.requests ? undefined : this.recent.shift();
    if (oldest) await sleep(Math.max(0, oldest + this.rate.period - Date.now()));
    const { base, apiKey } = this.account;
    const headers = { accept: "application/vnd.api+json", authorization: `Bearer ${apiKey}` };
    return fetchOrExplain(base + path, { headers }, MINUTE).finally(() =>
      this.recent.push(Date.now()),
    );
  }
}
