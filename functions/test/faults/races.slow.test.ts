import { describeEmbedded } from "../support/keyward";
import { OUTAGE_TIMEOUTS } from "../support/timeouts";
import { LATENCY, useCluster } from "./cluster";
import { licensed, raceForSeats } from "./seat-race";

const { keyward, servers, either, setServerTimeouts } = useCluster();

test.each([
  [150, "standard"],
  [20, "floating"],
])("200 machines race for %i %s seats", (seats, type) =>
  raceForSeats({ keyward, either }, seats, type),
);

describeEmbedded("with Firestore out", () => {
  test.each(["down", "hang"])(
    "(%s) callers get a 503 with Retry-After, and service resumes by itself",
    async (outage) => {
      const { id, request } = await licensed(keyward);
      await setServerTimeouts(OUTAGE_TIMEOUTS);
      keyward.firestore.faults.set({ ...LATENCY, outage });
      const started = performance.now();
      const asks = servers.flatMap((server) => [
        server.call("validateLicense", request),
        server.call("activateLicense", request),
        server.call("rotateKey", { licenseId: id }, { auth: server.adminSecret }),
        server.rest("GET /health"),
      ]);
      for (const { status, headers } of await Promise.all(asks)) {
        expect([status, headers.get("retry-after")]).toEqual([503, "5"]);
      }
      // A hundred times the deadline set above, so only a wait that no deadline covers can fail this.
      expect(performance.now() - started).toBeLessThan(10_000);

      keyward.firestore.faults.set(LATENCY);
      await setServerTimeouts();
      // Neither the activation nor the rotation went through behind its caller's back.
      for (const server of servers)
        expect(await server.ok("validateLicense", request)).toMatchObject({
          valid: true,
          activationCount: 0,
        });
    },
  );
});
