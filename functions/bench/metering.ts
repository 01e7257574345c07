import { randomUUID } from "node:crypto";
import type { Finding } from "./measures";
import type { Instance, Rig } from "./rig";

/** Added to every call to Firestore. With none, a commit would cost almost nothing. */
const LATENCY_MS = 20;
const SECONDS = 5;
/** Connections, and the instances that they are spread over. */
const LOADS = [
  [1, 1],
  [32, 1],
  [32, 2],
] as const;

/** Keeps every connection busy for a while, and gives the number of calls that were answered. */
async function sustain(
  instances: Instance[],
  connections: number,
  report: object,
  seconds: number,
): Promise<number> {
  const end = performance.now() + seconds * 1000;
  let calls = 0;
  const connection = async (_: unknown, position: number): Promise<void> => {
    while (performance.now() < end) {
      const reply = await fetch(`${instances[position % instances.length]?.url}/api/recordUsage`, {
        method: "POST",
        // One address, as a seller's backend has.
        headers: { "x-forwarded-for": "203.0.113.14", "idempotency-key": randomUUID() },
        body: JSON.stringify(report),
      });
      const text = await reply.text();
      if (!reply.ok) throw new Error(`recordUsage gave ${reply.status}: ${text}`);
      calls += 1;
    }
  };
  await Promise.all(Array.from({ length: connections }, connection));
  return calls;
}

/** How many `recordUsage` calls a second one licence takes, and whether it counts each once. */
export async function metering({ firestore, call, startGateway }: Rig): Promise<Finding[]> {
  const productId = "metered";
  await call("updateSettings", { rateLimits: { admin: 1000, usage: 1_000_000 } });
  await call("createProduct", { creatorId: "bench", name: "Metered", slug: productId });
  await call("createVariant", { productId, name: "Pro", meters: [{ name: "runs", limit: null }] });
  const terms = { productId, variant: "Pro", email: "ann@example.com", sendEmail: false };
  const { licenseKey } = await call("createLicense", terms);
  const report = { licenseKey, productSlug: productId, meter: "runs" };
  const used = async (): Promise<number> => {
    const { meters } = await call("validateLicense", { ...report, machineFingerprint: "bench" });
    return Number((meters as { used: number }[])[0]?.used);
  };

  const all = await Promise.all([startGateway(), startGateway()]);
  await sustain(all, 8, report, 2);

  const findings: Finding[] = [];
  for (const [connections, instances] of LOADS) {
    const before = await used();
    let commits = 0;
    firestore.faults.set({
      latencyMs: LATENCY_MS,
      commit(paths) {
        if (paths.some((path) => path.includes("/licenses/"))) commits += 1;
        return "ok";
      },
    });
    const started = performance.now();
    const calls = await sustain(all.slice(0, instances), connections, report, SECONDS);
    const seconds = (performance.now() - started) / 1000;
    firestore.faults.clear();
    const counted = (await used()) - before;
    findings.push({
      measure: `Usage on one licence, ${LATENCY_MS} ms latency (connections: ${connections}, instances: ${instances})`,
      result: `${(calls / seconds).toFixed(0)} calls and ${(commits / seconds).toFixed(0)} commits a second; ${counted} of ${calls} counted`,
      target: "Each counted once",
      holds: counted === calls,
    });
  }
  await Promise.all(all.map((instance) => instance.stop()));
  return findings;
}
