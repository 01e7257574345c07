/**
 * Lets a test move the clock that the server in this process reads. Time goes on running, and only
 * ever jumps forward, as stored buckets and cached settings expect.
 */
export function useClock() {
  const RealDate = Date;
  let ahead = 0;
  let pausedAt;
  const now = () => (pausedAt ?? RealDate.now()) + ahead;
  // gRPC sets a deadline by `new Date()` and checks it by `Date.now()`, so the two move together.
  globalThis.Date = new Proxy(RealDate, {
    construct: (target, args) => Reflect.construct(target, args.length > 0 ? args : [now()]),
    get: (target, name) => (name === "now" ? now : Reflect.get(target, name)),
  });
  afterEach(() => void (pausedAt = undefined));
  afterAll(() => void (globalThis.Date = RealDate));
  return {
    advance: (milliseconds) => void (ahead += milliseconds),
    /** Stops time until the test ends, so that a slow machine refills no rate bucket. */
    pause: () => void (pausedAt = RealDate.now()),
  };
}
