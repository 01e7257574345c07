import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { MINUTE, SECOND } from "../../../src/shared/time";
import { reach } from "../../api";
import type { StatusLine } from "../../status-line";
import { type Listing, LISTINGS, type Row } from "./listings";

/** They allow 300. The rest is left for the seller's other programs. */
const RATE = { requests: 250, period: MINUTE };
const PAGE_SIZE = 100;
const MAX_TRIES = 6;

const page = z.object({
  data: z.array(z.object({ id: z.coerce.number().int(), attributes: z.unknown() })),
  links: z.object({ next: z.string().nullish() }).optional(),
});

export type Filter = Record<string, number>;

export interface Account {
  base: string;
  apiKey: string;
}

export function findAccount(): Account {
  const { LEMONSQUEEZY_API_KEY: apiKey = "", LEMONSQUEEZY_API_BASE: base } = process.env;
  if (!/^[!-~]+$/.test(apiKey.trim()))
    throw new Error("Set LEMONSQUEEZY_API_KEY to an API key of your Lemon Squeezy account.");
  const origin = (base || "https://api.lemonsqueezy.com").replace(/(\/v1)?\/*$/, "");
  return { base: origin, apiKey: apiKey.trim() };
}

function understood<T>(schema: z.ZodType<T>, value: unknown, what: string): T {
  const { data, error } = schema.safeParse(value);
  if (!error) return data;
  throw new Error(`Lemon Squeezy's ${what} cannot be read:\n${z.prettifyError(error)}`);
}

/** Reads Lemon Squeezy's lists, and changes nothing there. */
export class LemonSqueezy {
  /** When each of the latest requests ended. */
  private readonly recent: number[] = [];

  constructor(
    private readonly account: Account,
    private readonly status: Pick<StatusLine, "show" | "say">,
    private readonly rate: typeof RATE = RATE,
  ) {}

  async list<Name extends Listing>(name: Name, filter: Filter = {}): Promise<Row<Name>[]> {
    // By id, as a sale during the listing pushes a row on to the next page too.
    const rows = new Map<number, Row<Name>>();
    const query = new URLSearchParams({ "page[size]": String(PAGE_SIZE) });
    for (const [field, id] of Object.entries(filter)) query.set(`filter[${field}]`, String(id));

    for (let number = 1; ; number++) {
      // `links.next` is not followed, so that the API key goes to one host alone.
      query.set("page[number]", String(number));
      const body = await this.get(`/v1/${name}?${query.toString()}`);
      const { data, links } = understood(page, body, `list of ${name}`);
      for (const { id, attributes } of data) {
        const row = understood<object>(LISTINGS[name], attributes, `row ${id} of ${name}`);
        rows.set(id, { ...row, id } as Row<Name>);
      }
      this.status.show(`Reading ${name}: ${rows.size}`);
      if (!links?.next || data.length === 0) return [...rows.values()];
    }
  }

  private async get(path: string): Promise<unknown> {
    for (let tries = 1; ; tries++) {
      const outcome = await this.attempt(path);
      if ("body" in outcome) return outcome.body;
      if (tries === MAX_TRIES) throw new Error(`${outcome.trouble} Run this again later.`);
      const seconds = outcome.seconds ?? 2 ** (tries - 1);
      this.status.say(`${outcome.trouble} Trying again in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }

  /** Throws if trying again would not help. */
  private async attempt(
    path: string,
  ): Promise<{ body: unknown } | { trouble: string; seconds?: number }> {
    const response = await this.paced(path).catch((error: Error) => error);
    if (response instanceof Error) return { trouble: response.message };
    const { ok, status, headers } = response;
    const body: unknown = await response.json().catch(() => undefined);
    if (ok) return body ? { body } : { trouble: "Lemon Squeezy's answer was not whole JSON." };

    const trouble = `Lemon Squeezy answered HTTP ${status} for ${path.replace(/\?.*/, "")}.`;
    if (status === 429) return { trouble, seconds: Number(headers.get("retry-after")) || 60 };
    if (status >= 500) return { trouble };
    throw new Error(
      [401, 403].includes(status) ? `${trouble} Check LEMONSQUEEZY_API_KEY.` : trouble,
    );
  }

  private async paced(path: string): Promise<Response> {
    const oldest = this.recent.length < this.rate.requests ? undefined : this.recent.shift();
    if (oldest) await sleep(Math.max(0, oldest + this.rate.period - Date.now()));
    const { base, apiKey } = this.account;
    const headers = { accept: "application/vnd.api+json", authorization: `Bearer ${apiKey}` };
    return reach(base + path, { headers }, MINUTE).finally(() => this.recent.push(Date.now()));
  }
}
