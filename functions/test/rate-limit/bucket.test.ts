import fc from "fast-check";
import { draw, refill, secondsUntilToken } from "../../src/core/rate-limit/limiter";

const MINUTE = 60_000;
const START = Date.UTC(2027, 0);

const limits = fc.oneof(fc.integer({ min: 1, max: 200 }), fc.integer({ min: 1, max: 1_000_000 }));
/** A step can go back in time, as the next instance's clock may be behind. */
const traffic = fc.array(
  fc.record({ step: fc.integer({ min: -5000, max: 20_000 }), wanted: fc.nat(300) }),
  { minLength: 1, maxLength: 50 },
);

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 30, numRuns: 300 });

function play(limit, steps) {
  let bucket;
  let now = START;
  let latest = -Infinity;
  return steps.map(({ step, wanted }) => {
    now += step;
    latest = Math.max(latest, now);
    const { granted, left } = draw(refill(bucket, limit, now), wanted);
    bucket = left;
    return { latest, wanted, granted, left };
  });
}

test("a new bucket grants its limit at once, and no more", () =>
  check(limits, (limit) => {
    expect(draw(refill(undefined, limit, START), limit + 1).granted).toBe(limit);
  }));

test("no stretch of time admits more than a full bucket and its refill", () =>
  check(limits, traffic, fc.nat(), (limit, steps, pick) => {
    const stretch = play(limit, steps).slice(pick % steps.length);
    const granted = stretch.reduce((sum, turn) => sum + turn.granted, 0);
    const refilled = ((stretch.at(-1).latest - stretch[0].latest) * limit) / MINUTE;
    expect(granted).toBeLessThanOrEqual(limit + refilled + 1e-6);
  }));

test("a request is refused only when no whole token is left", () =>
  check(limits, traffic, (limit, steps) => {
    for (const { wanted, granted, left } of play(limit, steps)) {
      expect(granted).toBeLessThanOrEqual(wanted);
      expect(left.tokens).toBeGreaterThanOrEqual(0);
      expect(left.tokens).toBeLessThan(granted < wanted ? 1 : limit + 1);
    }
  }));

test("an empty bucket refills evenly, and is full after a minute", () =>
  check(limits, fc.nat(2 * MINUTE), (limit, waited) => {
    const { tokens } = refill({ tokens: 0, at: START }, limit, START + waited);
    expect(tokens).toBeCloseTo(limit * Math.min(1, waited / MINUTE), 6);
  }));

test("the wait that a refusal names is enough, and at most a second too long", () =>
  check(limits, fc.nat(MINUTE), (limit, waited) => {
    const bucket = refill({ tokens: 0, at: START }, limit, START + (waited % (MINUTE / limit)));
    const seconds = secondsUntilToken(bucket, limit);
    const grantedAfter = (ms) => draw(refill(bucket, limit, bucket.at + ms), 1).granted;
    expect(grantedAfter(seconds * 1000 + 1)).toBe(1);
    expect(grantedAfter((seconds - 1) * 1000 - 1)).toBe(0);
  }));
