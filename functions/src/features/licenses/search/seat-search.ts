import { Filter } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import { inLists, loadAll } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import { seatsHeld } from "../../activations/license-context";
import { parseSite, type Site } from "../../activations/site";
import { fold } from "./terms";

/** A name such as `localhost` may be on every licence. */
const MAX_SEATS = 500;
const MAX_HOSTNAME_LENGTH = 255;

// A seat that was stored without search terms is found by the fields that it has. Those must match
// exactly, so each likely spelling is asked for.

function urlSpellings({ identity, folder }: Site): string[] {
  const origins = ["https://", "http://", "https://www.", "http://www."].map((s) => s + identity);
  return folder ? origins.flatMap((origin) => [origin, origin + folder]) : origins;
}

function nameSpellings(name: string): string[] {
  const lower = name.toLowerCase();
  const capitalised = lower.replace(/(?<=^|[ _-])\p{L}/gu, (letter) => letter.toUpperCase());
  return [...new Set([name, lower, name.toUpperCase(), capitalised])];
}

function seatFilter(search: string): Filter {
  // An email address would parse as a user's name and a host.
  const site = /^[^/]*@/.test(search) ? undefined : parseSite(search);
  const terms = new Set([fold(search), ...(site ? [site.identity] : [])]);
  const names = search.length > MAX_HOSTNAME_LENGTH ? [] : nameSpellings(search);
  const urls = site ? urlSpellings(site) : [];
  return Filter.or(
    Filter.where("searchTerms", "array-contains-any", [...terms]),
    ...names.map((name) => Filter.where("hostname", "==", name)),
    ...urls.map((url) => Filter.where("siteUrl", "==", url)),
  );
}

/** The licence whose id this is, and those that hold a seat on this site or machine. */
export async function byIdOrSeat(
  scope: Scope,
  productId: number | null,
  search: string,
): Promise<{ licenses: License[]; incomplete: boolean }> {
  const seats = await loadAll(
    scope
      .visible(scope.seats, productId)
      .where(seatFilter(search))
      .limit(MAX_SEATS + 1),
  );
  const typedIds = /^\d{1,15}$/.test(search) ? [Number(search)] : [];
  const ids = [...new Set([...typedIds, ...seats.map(({ licenseId }) => licenseId)])];
  const visible = scope.visible(scope.licenses, productId);
  const found = await Promise.all(
    inLists(ids).map((some) => loadAll(visible.where("id", "in", some))),
  );

  const now = Date.now();
  const isSought = (license: License): boolean =>
    typedIds.includes(license.id) || seats.some((seat) => seatsHeld(license, seat, now).seat);
  return { licenses: found.flat().filter(isSought), incomplete: seats.length > MAX_SEATS };
}
