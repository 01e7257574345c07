// Adds what Composer needs to know of each release's ZIP. It loads the ZIP reader, so `getFeed`
// imports it only for a Composer feed.
//
// A product can take up Composer at any time, and Keyward 1.0 stored no SHA-1. So each ZIP is read
// when a feed first lists it, and the result is saved on its release, whose files never change.
import { createHash } from "node:crypto";
import type { Scope } from "../../../core/auth/scope";
import { NOT_FOUND, withDeadline } from "../../../core/db/client";
import { log } from "../../../core/log";
import type { ComposerMetadata, Release } from "../../../core/records/release";
import { timeouts } from "../../../core/timeouts";
import { ApiError, codeOf, TRY_AGAIN } from "../../../shared/errors";
import { packageNameOf } from "../files";
import {
  nullIfInvalid,
  openPackage,
  parseComposerJson,
  readComposerJson,
} from "../inspect/composer-json";
import { inspectZip } from "../inspect/zip";
import { packageStore } from "../storage/package-store";
import type { FeedItem } from "./items";

/** How many ZIPs are read at the same time. */
const CONCURRENCY = 4;
/** The metadata of a release whose ZIP is external, and so is never read. */
const NO_METADATA: ComposerMetadata = { json: null, sha1: null, wordpress: null };

async function readSha1(name: string): Promise<string> {
  const hash = createHash("sha1");
  for await (const chunk of (await packageStore()).read(name)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

/** Saves the metadata on its release, unless that has been deleted meanwhile. */
async function saveMetadata(
  scope: Scope,
  { id }: Release,
  composer: ComposerMetadata,
): Promise<void> {
  await withDeadline(scope.releases.doc(String(id)).update({ composer })).catch(
    (error: unknown) => {
      if (codeOf(error) !== NOT_FOUND) throw error;
    },
  );
}

/**
 * Gives a release's saved metadata, or reads its ZIP and saves it. Undefined if the ZIP has gone
 * from the store.
 */
async function readMetadata(
  scope: Scope,
  { release, files }: FeedItem,
): Promise<ComposerMetadata | undefined> {
  if (release.composer) return release.composer;
  const [file] = files;
  const name = file && packageNameOf(release, file);
  if (!name) return NO_METADATA;
  const zip = await openPackage(name);
  if (!zip) return void log("ERROR", "package missing from the store", { packageName: name });
  const metadata = {
    json: await readComposerJson(zip),
    sha1: file.sha1 ?? (await readSha1(name)),
    wordpress: (await inspectZip(zip, "The ZIP").catch(nullIfInvalid))?.kind ?? null,
  };
  await saveMetadata(scope, release, metadata);
  return metadata;
}

/** Adds the metadata to a feed's item. The list is empty if Composer could not use the release. */
async function withMetadata(scope: Scope, item: FeedItem): Promise<FeedItem[]> {
  const metadata = await readMetadata(scope, item);
  const fields = metadata && parseComposerJson(metadata.json ?? "{}").fields;
  if (!fields) return [];
  const type = fields.type ?? (metadata.wordpress ? `wordpress-${metadata.wordpress}` : "library");
  const files = item.files.slice(0, 1).map((file) => ({ ...file, sha1: metadata.sha1 }));
  return [{ ...item, files, composerJson: { ...fields, type } }];
}

/**
 * Keeps the items that Composer can use, and adds their metadata. If time runs out it throws a 503,
 * and never returns part of the list. The next request goes on from what was saved.
 */
export async function withComposerMetadata(scope: Scope, items: FeedItem[]): Promise<FeedItem[]> {
  const stopAt = Date.now() + timeouts.composerScan;
  const usable: FeedItem[] = [];
  for (let start = 0; start < items.length; start += CONCURRENCY) {
    const batch = items.slice(start, start + CONCURRENCY);
    if (Date.now() > stopAt && batch.some(({ release }) => !release.composer)) {
      const message = "Older releases are still being read for Composer. Try again to go on.";
      throw new ApiError("service_unavailable", message, TRY_AGAIN);
    }
    usable.push(...(await Promise.all(batch.map((item) => withMetadata(scope, item)))).flat());
  }
  return usable;
}
