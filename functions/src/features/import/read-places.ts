import type { Product } from "../../core/records/product";
import { line } from "../../core/request/fields";
import type { NamedMachine, SheetRow } from "../../shared/csv/sheet";
import { NOTHING } from "../../shared/csv/words";
import { parseSite, withFolderInIdentity } from "../activations/site";
import type { HeldPlace } from "./entry";
import { dateOf, type OrderOfDate, quoted, RowError } from "./read-cells";

const NOWHERE = { site: null, machineFingerprint: null, hostname: null, serverFingerprint: null };
const fingerprint = line(256);

function items(cell: string = "", separators: RegExp): string[] {
  return cell
    .split(separators)
    .map((item) => item.trim())
    .filter((item) => !NOTHING.test(item));
}

function onSite(text: string, { seatPerFolder }: Product): HeldPlace {
  const site = /^[\d.,]{1,6}$/.test(text) ? undefined : parseSite(text);
  if (!site) throw new RowError(`The site ${quoted(text)} is not the address of a web site.`);
  return { ...NOWHERE, site: seatPerFolder ? withFolderInIdentity(site) : site };
}

function onMachine(machine: NamedMachine, order: OrderOfDate): HeldPlace {
  const machineFingerprint = fingerprint.safeParse(machine.fingerprint).data;
  if (!machineFingerprint)
    throw new RowError("A machine fingerprint is not one line of up to 256 characters.");
  // A name is only a label, so an odd one does not cost the customer their licence.
  const name = machine.hostname
    ?.replace(/\p{Cc}+/gu, " ")
    .trim()
    .slice(0, 255)
    .toWellFormed();
  const activatedAt = dateOf("activation", machine.activatedAt, order);
  return { ...NOWHERE, machineFingerprint, hostname: name || null, activatedAt };
}

export function placesOf(
  { cells, machines = [] }: SheetRow,
  product: Product,
  order: OrderOfDate,
): HeldPlace[] {
  const unnamed = items(cells.machines, /[\r\n,;|]+/).map((text) => ({ fingerprint: text }));
  return [
    ...items(cells.sites, /[\s,;|[\]"]+/).map((text) => onSite(text, product)),
    ...[...machines, ...unnamed].map((machine) => onMachine(machine, order)),
  ];
}
