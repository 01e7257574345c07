import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../support/until";

const METERS = [
  { name: "renders", limit: 10, resets: "month" },
  { name: "exports", limit: null, resets: "never" },
];

/** Counting what a customer uses, exactly once, whatever the network does. */
export function describeUsage(driver, { keyward, proxy, sell }) {
  describe("usage", () => {
    let shop, license, options, client;
    beforeEach(async () => {
      ({ shop, options } = await sell());
      await shop.variant({ name: "Metered", meters: METERS });
      license = await shop.license({ variant: "Metered" });
      client = await driver.open(options);
      await client.activate(license.key);
      proxy.requests = 0;
    });
    const counted = async () =>
      (await keyward.ok("getLicense", { licenseId: license.id })).license.meters[0].used;

    test("is counted up to the limit, and never in part", async () => {
      expect([
        await client.recordUsage("renders"),
        await client.recordUsage("renders", 7),
        await client.recordUsage("renders", 3),
        await client.recordUsage("renders", 2),
        await client.recordUsage("exports", 5000),
      ]).toMatchObject([
        { recorded: true, code: null, used: 1, remaining: 9 },
        { recorded: true, used: 8, remaining: 2 },
        {
          recorded: false,
          code: "usage_limit_reached",
          message: expect.stringMatching(/^This licence does not have enough usage left/),
        },
        { recorded: true, used: 10, remaining: 0 },
        { recorded: true, used: 5000, remaining: null },
      ]);
      expect(proxy.requests).toBe(5);
    });

    test("calls made together are each counted, up to the limit", async () => {
      const all = await Promise.all(
        Array.from({ length: 12 }, () => client.recordUsage("renders")),
      );
      expect([all.filter(({ recorded }) => recorded).length, await counted()]).toEqual([10, 10]);
    });

    test("a spent meter leaves the licence working, also offline", async () => {
      expect((await client.recordUsage("renders", 11)).code).toBe("usage_limit_reached");
      proxy.fault = "reset";
      expect((await client.validate()).valid).toBe(true);
    });

    test("a reply that is lost is asked for again, and counts once", async () => {
      proxy.repliesToLose = 2;
      expect(await client.recordUsage("renders", 6)).toMatchObject({ recorded: true, used: 6 });
      expect([proxy.requests, await counted()]).toEqual([3, 6]);
    });

    test("it waits out a short pause that the server asks for, and tries again", async () => {
      proxy.fault = "503";
      const usage = client.recordUsage("renders");
      await until(() => proxy.requests > 0);
      await sleep(200);
      proxy.fault = undefined;
      expect([(await usage).used, proxy.requests]).toEqual([1, 2]);
    });

    test("after three lost replies, a later run sends the same key and it counts once", async () => {
      proxy.repliesToLose = 3;
      const { recorded, code, idempotencyKey } = await client.recordUsage("renders", 4);
      expect([recorded, code, proxy.requests]).toEqual([false, "unreachable", 3]);
      const nextRun = await driver.open({ ...options, hostname: "renamed" });
      const again = await nextRun.recordUsage("renders", 4, { idempotencyKey });
      expect([again.recorded, await counted()]).toEqual([true, 4]);
    });

    test("the caller's own key counts once, and is refused for another amount", async () => {
      const job = { idempotencyKey: "job 42" };
      expect([
        await client.recordUsage("renders", 2, job),
        await client.recordUsage("renders", 2, job),
        await client.recordUsage("renders", 3, job),
      ]).toMatchObject([{ used: 2, ...job }, { used: 2 }, { code: "idempotency_conflict" }]);
      expect(await counted()).toBe(2);
    });

    test.each([
      ["500", "unreachable", null, 3],
      ["429", "rate_limit_exceeded", 120, 1],
      ["captive portal", "wrong_url", null, 1],
      ["forgery", "wrong_url", null, 1],
    ])("a %s is never taken for a success", async (fault, code, retryAfter, requests) => {
      proxy.fault = fault;
      const usage = await client.recordUsage("renders");
      expect(usage).toMatchObject({ recorded: false, code, retryAfter, used: null });
      expect(proxy.requests).toBe(requests);
    });

    test("a mistake in the program is named, and is not tried again", async () => {
      const codes = [];
      for (const call of [
        ["rendres"],
        ["renders", -1],
        ["renders", 1.5],
        ["renders", 1, { idempotencyKey: "naïve\n" }],
        ["renders", 1, { idempotencyKey: "" }],
      ])
        codes.push((await client.recordUsage(...call)).code);
      expect(codes).toEqual(["meter_not_found", ...Array(4).fill("invalid_params")]);
      expect([proxy.requests, await counted()]).toEqual([1, 0]);
    });

    test("a refusal of the licence locks out at once, and going offline does not undo it", async () => {
      await keyward.ok("cancelLicense", { licenseId: license.id });
      expect((await client.recordUsage("renders")).code).toBe("license_cancelled");
      proxy.fault = "reset";
      expect((await client.validate()).valid).toBe(false);
    });

    test("with no key, nothing is sent", async () => {
      const fresh = await driver.open({ ...options, file: `${options.file}.2` });
      expect((await fresh.recordUsage("renders")).code).toBe("no_license");
      await expect(fresh.meters()).rejects.toThrow("no_license");
      expect(proxy.requests).toBe(0);
    });

    test("meters are always the server's present counts, or an error", async () => {
      await client.meters();
      await keyward.ok("adjustUsage", { licenseId: license.id, meter: "renders", used: 9 });
      expect(await client.meters()).toEqual([
        { ...METERS[0], used: 9, remaining: 1, resetsAt: expect.stringMatching(/^20.+Z$/) },
        { ...METERS[1], used: 0, remaining: null, resetsAt: null },
      ]);
      proxy.fault = "reset";
      await expect(client.meters()).rejects.toThrow("could not be reached");
      proxy.fault = undefined;
      await keyward.ok("cancelLicense", { licenseId: license.id });
      await expect(client.meters()).rejects.toThrow("license_cancelled");
      expect((await client.validate()).valid).toBe(false);
    });

    test("counts that were edited on the way are not believed", async () => {
      proxy.rewrite = (body) => ({ ...body, meters: [{ ...body.meters[0], remaining: 999 }] });
      expect(await client.meters()).toMatchObject([{ remaining: 10 }, { name: "exports" }]);
    });

    test("a licence with no meters has an empty list", async () => {
      await client.activate((await shop.license({ variant: "Pro" })).key);
      expect(await client.meters()).toEqual([]);
    });
  });
}
