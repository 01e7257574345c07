import fc from "fast-check";
import { parseDate } from "../../src/features/import/parse/dates";
import { ordersIn } from "../../src/shared/csv/date-order";

const orderOf = (dates) => ordersIn(dates)["/"];

const read = (text, order?) => {
  const time = parseDate(text, order);
  return typeof time === "number" && !Number.isNaN(time) ? new Date(time).toISOString() : time;
};

test.each([
  "2027-06-26",
  "2027/6/26",
  "2027.06.26",
  "20270626",
  "26/06/2027",
  "6/26/27",
  "26.06.2027",
  "26-06-2027",
  "26 Jun 2027",
  "26-Jun-27",
  "June 26, 2027",
  "Saturday, 26th June 2027",
  "46564",
])("%s lasts through that day", (text) => expect(read(text)).toBe("2027-06-26T23:59:59.999Z"));

test.each([
  "2027-06-26T14:30:00Z",
  "2027-06-26 16:30:00+02:00",
  "2027-06-26 14:30:00 UTC",
  "6/26/2027 2:30 PM",
  "26.06.2027 14:30",
  "1814020200",
  "1814020200000",
])("%s is that moment", (text) => expect(read(text)).toBe("2027-06-26T14:30:00.000Z"));

test.each(["2027-02-30", "31/31/2027", "26 Foo 2027", "soon", "2027-06-26 25:00", "2027"])(
  "%s is no date",
  (text) => {
    expect(read(text)).toBeNaN();
  },
);

test("a date that could go either way needs an order, which a file may prove", () => {
  expect([read("01/02/2027"), read("01/02/2027", "dmy"), read("01/02/2027", "mdy")]).toEqual([
    "ambiguous",
    "2027-02-01T23:59:59.999Z",
    "2027-01-02T23:59:59.999Z",
  ]);
  expect([
    orderOf(["01/02/2027", "25/12/2027"]),
    orderOf(["12/25/2027", "25/12/2027"]),
    orderOf(["2027-12-25"]),
  ]).toEqual(["dmy", undefined, undefined]);
});

test("slashed dates prove nothing about dotted ones", () => {
  expect(read("10.03.2027", ordersIn(["12/25/2025"])["."])).toBe("2027-03-10T23:59:59.999Z");
});

test("with no order given, a slashed date is read right or not at all", () => {
  const anyDay = fc.date({
    min: new Date("2000-01-01"),
    max: new Date("2099-01-01"),
    noInvalidDate: true,
  });
  fc.assert(
    fc.property(anyDay, fc.boolean(), (date, isDayFirst) => {
      const [year, month, day] = date.toISOString().slice(0, 10).split("-");
      const result = read(isDayFirst ? `${day}/${month}/${year}` : `${month}/${day}/${year}`);
      return result === "ambiguous" || result.startsWith(`${year}-${month}-${day}`);
    }),
    { seed: 5, numRuns: 300 },
  );
});
