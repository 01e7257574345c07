import { createHash } from "node:crypto";
import type { Scope } from "../../../core/auth/scope";
import { NOT_FOUND, withDeadline } from "../../../core/db/client";
import { log } from "../../../core/log";
import type { ComposerMetadata, Release } from "../../../core/records/release";
import { timeouts } from "../../../core/timeouts";
import { ApiError, codeOf, TRY_AGAIN } from "../../../shared/errors";
import {
  asNothing,
  composerJsonIn,
  openPackage,
  packageNameOf,
  parseComposerJson,
} from "../inspect/composer-json";
import { inspectZip } from "../inspect/zip";
import { packageStore } from "../storage/package-store";
import type { Offer } from "./items";

// A product can take up Composer at any time, and release 1.0 stored no SHA-1. So each ZIP is read
// when a feed first lists it, and what was found is kept with its release, whose files never change.

const AT_ONCE = 4;
const UNREAD: ComposerMetadata = { json: null, sha1: null, wordpress: null };

async function sha1Of(name: string): Promise<string> {
  const hash = createHash("sha1");
  for await (const chunk of (await packageStore()).read(name)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

async function keep(scope: Scope, { id }: Release, composer: ComposerMetadata): Promise<void> {
  await withDeadline(scope.releases.doc(String(id)).update({ composer })).catch(
    (error: unknown) => {
      if (codeOf(error) !== NOT_FOUND) throw error;
    },
  );
}

/** Undefined if the ZIP has gone from the store. */
async function factsOf(
  scope: Scope,
  { release, files }: Offer,
): Promise<ComposerMetadata | undefined> {
  if (release.composer) return release.composer;
  const [file] = files;
  const name = file && packageNameOf(release, file);
  if (!name) return UNREAD;
  const zip = await openPackage(name);
  if (!zip) return void log("ERROR", "package missing from the store", { packageName: name });
  const facts = {
    json: await composerJsonIn(zip),
    sha1: file.sha1 ?? (await sha1Of(name)),
    wordpress: (await inspectZip(zip, "The ZIP").catch(asNothing))?.kind ?? null,
  };
  await keep(scope, release, facts);
  return facts;
}

async function describe(scope: Scope, offer: Offer): Promise<Offer[]> {
  const facts = await factsOf(scope, offer);
  const fields = facts && parseComposerJson(facts.json ?? "{}").fields;
  if (!fields) return [];
  const type = fields.type ?? (facts.wordpress ? `wordpress-${facts.wordpress}` : "library");
  const files = offer.files.slice(0, 1).map((file) => ({ ...file, sha1: facts.sha1 }));
  return [{ ...offer, files, composerJson: { ...fields, type } }];
}

/** The offers that Composer can use, with what it needs of each. Never part of the list. */
export async function forComposer(scope: Scope, offers: Offer[]): Promise<Offer[]> {
  const stopAt = Date.now() + timeouts.composerScan;
  const described: Offer[] = [];
  for (let start = 0; start < offers.length; start += AT_ONCE) {
    const batch = offers.slice(start, start + AT_ONCE);
    if (Date.now() > stopAt && batch.some(({ release }) => !release.composer)) {
      const message = "Older releases are still being read for Composer. Try again to go on.";
      throw new ApiError("service_unavailable", message, TRY_AGAIN);
    }
    described.push(...(await Promise.all(batch.map((offer) => describe(scope, offer)))).flat());
  }
  return described;
}
