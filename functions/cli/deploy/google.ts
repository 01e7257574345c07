// Calls to Google's REST APIs. An address starts with the API's name, as in `iam/v1/projects/...`.
import { z } from "zod";
import { firebaseTools } from "./firebase-tools";

/** Makes one call as the account that is signed in to the Firebase CLI, and returns its body. */
export async function callGoogle(
  method: string,
  address: string,
  body?: unknown,
): Promise<unknown> {
  const [api, ...path] = address.split("/");
  const { Client } = firebaseTools("apiv2");
  const client = new Client({ urlPrefix: `https://${api}.googleapis.com` });
  return (await client.request({ method, path: `/${path.join("/")}`, body })).body ?? {};
}

/** The HTTP status of a failed call, if it got one. */
export function statusOf(error: unknown): number | undefined {
  return z.object({ status: z.number() }).safeParse(error).data?.status;
}

/** Resolves as `call` does, but to undefined if Google answers with one of `statuses`. */
export async function ignoreStatuses<T>(
  statuses: number[],
  call: Promise<T>,
): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (statuses.includes(statusOf(error) ?? 0)) return undefined;
    throw error;
  }
}

export async function fetchResource<T>(address: string, schema: z.ZodType<T>): Promise<T> {
  return schema.parse(await callGoogle("GET", address));
}

const pageSchema = z.looseObject({
  nextPageToken: z.string().optional(),
  unreachable: z.array(z.string()).default([]),
});

/**
 * Fetches every page of a list. It throws if Google could not reach a region, as whatever is there
 * would then be made twice.
 */
export async function fetchList<T>(
  address: string,
  field: string,
  item: z.ZodType<T>,
): Promise<T[]> {
  const items: T[] = [];
  let query = "";
  do {
    const page = await fetchResource(address + query, pageSchema);
    if (page.unreachable.length > 0)
      throw new Error(`Google cannot reach ${page.unreachable.join(", ")} now. Try again later.`);
    items.push(...z.array(item).parse(page[field] ?? []));
    const separator = address.includes("?") ? "&" : "?";
    query = page.nextPageToken
      ? `${separator}pageToken=${encodeURIComponent(page.nextPageToken)}`
      : "";
  } while (query);
  return items;
}

/** The last part of a resource's name. */
export function idOf(name: string): string {
  return name.slice(name.lastIndexOf("/") + 1);
}
