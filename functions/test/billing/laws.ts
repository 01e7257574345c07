import fc from "fast-check";
import { statusOf } from "../../src/features/licenses/status";
import { DAY } from "../../src/shared/time";
import { deeds, ledger, PRODUCT, START, story } from "./ledger-model";

const endOf = ({ expiresAt }) => expiresAt ?? Infinity;

const played = (events, book = ledger()) => events.reduce((each, event) => each.take(event), book);

/** The story's events, each at least once, in any order. */
const shuffled = story.chain((told) =>
  fc
    .subarray(told.events)
    .chain((again) =>
      fc.shuffledSubarray([...told.events, ...again], {
        minLength: told.events.length + again.length,
      }),
    )
    .map((events) => ({ ...told, shuffled: events })),
);

/** The laws of the ledger, each tried on `numRuns` generated stories. */
export function testLaws(numRuns) {
  const holds = (...parts) =>
    fc.assert(fc.property(...(parts as [never, never])), { seed: 10, numRuns });

  test("order and repetition never matter", () => {
    holds(shuffled, ({ events, shuffled }) => {
      expect(played(shuffled).license).toEqual(played(events).license);
    });
  });

  test("a paid period that was not reversed works, until its subscription is stopped", () => {
    holds(shuffled, ({ shuffled, paidMoments }) => {
      const { license } = played(shuffled);
      for (const moment of paidMoments)
        expect([moment, statusOf(license, moment)]).toEqual([moment, "active"]);
    });
  });

  test("a payment never shortens a licence", () => {
    holds(story, fc.array(fc.tuple(fc.nat(20), deeds), { maxLength: 3 }), ({ events }, done) => {
      const book = ledger();
      events.forEach((event, position) => {
        for (const [at, deed] of done) if (at === position) book.edit(deed);
        const before = book.license;
        book.take(event);
        // A suspended licence shows the dates of what was taken back.
        if (!before || !event.isPayment || before.reversedPayments.length > 0) return;
        expect(endOf(book.license)).toBeGreaterThanOrEqual(endOf(before));
        expect(book.license.reversedPayments).toEqual([]);
      });
    });
  });

  describe("nothing that a person imposed is undone", () => {
    /** Plays a story with one deed in the middle, and checks the licence after each later event. */
    const afterDeed = (deed, check) =>
      holds(shuffled, fc.nat(), ({ shuffled }, cut) => {
        const position = cut % shuffled.length;
        const book = played(shuffled.slice(0, position));
        // Setting the expiry that it has imposes nothing.
        if (!book.license || book.license.expiresAt === deed.expiresAt) return;
        book.edit(deed);
        const edited = book.license;
        for (const event of shuffled.slice(position)) {
          const before = book.license;
          check(book.take(event).license, { before, edited, book });
        }
      });

    test("a suspension", () =>
      afterDeed({ hold: "suspended" }, ({ hold }) => expect(hold).toBe("suspended")));

    test.each([START + 5000 * DAY, null])("an expiry of %s", (expiresAt) =>
      afterDeed({ expiresAt }, (license) =>
        expect(endOf(license)).toBeGreaterThanOrEqual(endOf({ expiresAt })),
      ),
    );

    test("the lifting of a suspension", () =>
      afterDeed({ reversedPayments: [] }, (license, { book }) =>
        expect(license.reversedPayments.filter((id) => book.lifted.includes(id))).toEqual([]),
      ));

    test("a seat limit, while the plan stays the same", () =>
      afterDeed({ activationLimit: 77 }, (license, { before }) => {
        const isSamePlan =
          license.variantId === before.variantId && license.quantity === before.quantity;
        if (isSamePlan) expect(license.activationLimit).toBe(before.activationLimit);
        else expect(PRODUCT.variants.map(({ id }) => id)).toContain(license.variantId);
      }));
  });
}
