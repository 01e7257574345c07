export const DATE_ORDERS = ["dmy", "mdy"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const SEPARATORS = ["/", "-", "."] as const;
/** The order of the dates that are written with each separator, where it is known. */
export type DateOrders = Partial<Record<string, DateOrder>>;

const CLOCK =
  /[T ,]+(?:at )?(\d{1,2}):(\d\d)(?::(\d\d)(\.\d+)?)? ?([ap]m)? ?(?:Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?$/i;
export const YEAR_LAST = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;

export const two = (part: string | number = 0): string => String(part).padStart(2, "0");

export function splitClock(text: string): { date: string; clock: string } {
  const spaced = text.replace(/\s+/g, " ").replace(WEEKDAY, "");
  const match = CLOCK.exec(spaced);
  if (!match) return { date: spaced, clock: "" };
  const [, hours, minutes, seconds, fraction = "", half, zoneHours, zoneMinutes] = match;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : hours;
  const zone = zoneHours ? `${zoneHours}:${two(zoneMinutes)}` : "Z";
  return {
    date: spaced.slice(0, match.index),
    clock: `T${two(hour)}:${minutes}:${two(seconds)}${fraction}${zone}`,
  };
}

/** The order that a date gives away, as 25/12/2027 does. */
export function orderShownBy(text: string): DateOrder | undefined {
  const [, first, , second] = YEAR_LAST.exec(splitClock(text).date) ?? [];
  if (Number(first) > 12 === Number(second) > 12) return undefined;
  return Number(first) > 12 ? "dmy" : "mdy";
}

export function separatorOf(text: string): string {
  return YEAR_LAST.exec(splitClock(text).date)?.[2] ?? "";
}

/** The orders that a file's dates prove. Dates with one separator must agree. */
export function ordersIn(dates: string[]): DateOrders {
  const telling = [...new Set(dates)].filter(orderShownBy);
  return Object.fromEntries(
    SEPARATORS.flatMap((mark) => {
      const shown = new Set(telling.filter((date) => separatorOf(date) === mark).map(orderShownBy));
      return shown.size === 1 ? [[mark, [...shown][0]]] : [];
    }),
  );
}
