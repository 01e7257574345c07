// Works out whether a file's dates put the day or the month first. One date such as 25/12/2027
// settles it for all that have the same separator.
export const DATE_ORDERS = ["dmy", "mdy"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const SEPARATORS = ["/", "-", "."] as const;
/** The order of the dates that are written with each separator, where it is known. */
export type DateOrders = Partial<Record<(typeof SEPARATORS)[number], DateOrder>>;

const CLOCK =
  /[T ,]+(?:at )?(\d{1,2}):(\d\d)(?::(\d\d)(\.\d+)?)? ?([ap]m)? ?(?:Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?$/i;
/**
 * Matches a date such as 1/2/2027, and captures its first number, separator, second number and
 * year.
 */
export const YEAR_LAST = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)$/;
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;

export const twoDigits = (part: string | number = 0): string => String(part).padStart(2, "0");

/** Splits off a time of day, and rewrites it as the end of an ISO 8601 time. It drops any weekday. */
export function splitClock(text: string): { date: string; clock: string } {
  const spaced = text.replace(/\s+/g, " ").replace(WEEKDAY, "");
  const match = CLOCK.exec(spaced);
  if (!match) return { date: spaced, clock: "" };
  const [, hours, minutes, seconds, fraction = "", meridiem, zoneHours, zoneMinutes] = match;
  const hour = meridiem ? (Number(hours) % 12) + (/p/i.test(meridiem) ? 12 : 0) : hours;
  const zone = zoneHours ? `${zoneHours}:${twoDigits(zoneMinutes)}` : "Z";
  return {
    date: spaced.slice(0, match.index),
    clock: `T${twoDigits(hour)}:${minutes}:${twoDigits(seconds)}${fraction}${zone}`,
  };
}

/** Gives the order that a date proves, as 25/12/2027 does and 1/2/2027 does not. */
export function orderShownBy(text: string): DateOrder | undefined {
  const [, first, , second] = YEAR_LAST.exec(splitClock(text).date) ?? [];
  if (Number(first) > 12 === Number(second) > 12) return undefined;
  return Number(first) > 12 ? "dmy" : "mdy";
}

/** Gives the separator of a date that ends with its year, or "" for any other. */
export function separatorOf(text: string): string {
  return YEAR_LAST.exec(splitClock(text).date)?.[2] ?? "";
}

/**
 * Gives the order that a file's dates prove for each separator. There is none where they disagree.
 */
export function ordersIn(dates: string[]): DateOrders {
  const decisive = [...new Set(dates)].filter(orderShownBy);
  return Object.fromEntries(
    SEPARATORS.flatMap((separator) => {
      const shown = new Set(
        decisive.filter((date) => separatorOf(date) === separator).map(orderShownBy),
      );
      return shown.size === 1 ? [[separator, [...shown][0]]] : [];
    }),
  );
}
