import type { Instance, Rig, Subject } from "./rig";

/** One line of the report. */
export interface Finding {
  measure: string;
  result: string;
  target: string;
  holds: boolean;
}

const SUBJECTS: Subject[] = ["floor", "keyward"];
const CONNECTIONS = 32;
const HEAVY_PACKAGES = ["stripe", "nodemailer", "@google-cloud/storage"];

const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;

/** Sends `total` requests over parallel connections, and counts the replies by status. */
async function load(
  total: number,
  send: () => Promise<number>,
): Promise<{ perSecond: number; statuses: Record<number, number> }> {
  const statuses: Record<number, number> = {};
  const started = performance.now();
  let sent = 0;
  const connection = async (): Promise<void> => {
    while (sent++ < total) {
      const status = await send();
      statuses[status] = (statuses[status] ?? 0) + 1;
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  return { perSecond: total / ((performance.now() - started) / 1000), statuses };
}

export async function validated(instance: Instance): Promise<void> {
  const status = await instance.validate();
  if (status !== 200) throw new Error(`A validation gave ${status}.`);
}

export async function throughput({ start }: Rig): Promise<Finding[]> {
  const [rounds, requests] = [7, 1000];
  const instances = await Promise.all(SUBJECTS.map(start));
  const rates: number[][] = [[], []];
  // The two alternate, so that both meet the same machine. The first two rounds warm them up.
  for (let round = -2; round < rounds; round++) {
    for (const [index, instance] of instances.entries()) {
      const { perSecond, statuses } = await load(requests, () => instance.validate());
      if (statuses[200] !== requests)
        throw new Error(`Not every validation succeeded: ${JSON.stringify(statuses)}`);
      if (round >= 0) rates[index]?.push(perSecond);
    }
  }
  await Promise.all(instances.map((instance) => instance.stop()));
  const [floor = NaN, own = NaN] = rates.map(median);
  const result = `${(own / floor).toFixed(2)} of the floor (${own.toFixed(0)} and ${floor.toFixed(0)} a second)`;
  return [
    {
      measure: "Validation throughput, many addresses",
      result,
      target: "At least 0.9",
      holds: own / floor >= 0.9,
    },
  ];
}

export async function flood({ firestore, start }: Rig): Promise<Finding[]> {
  const instance = await start("keyward");
  const send = (): Promise<number> => instance.validate("203.0.113.7");
  await load(5000, send);
  const before = await instance.vitals();
  firestore.meter.reset();
  const { 200: admitted = 0, 429: refused = 0 } = (await load(50_000, send)).statuses;
  const { reads, writes } = firestore.meter.read();
  const growth = (await instance.vitals()).heapMiB - before.heapMiB;
  await instance.stop();
  return [
    {
      measure: "A flood from one address",
      result: `${refused} refused and ${admitted} admitted: ${writes} writes, ${(reads / refused).toFixed(4)} reads a refusal`,
      target: "No write and under 0.05 reads a refusal",
      holds: writes <= admitted && reads / refused < 0.05,
    },
    {
      measure: "Heap growth over that flood",
      result: `${growth.toFixed(1)} MiB`,
      target: "Under 5 MiB",
      holds: growth < 5,
    },
  ];
}

export async function coldStart({ start }: Rig): Promise<Finding[]> {
  const times: number[][] = [[], []];
  const peaks: number[][] = [[], []];
  const loaded = new Set<string>();
  for (let round = 0; round < 31; round++) {
    for (const [index, subject] of SUBJECTS.entries()) {
      const started = performance.now();
      const instance = await start(subject);
      await validated(instance);
      times[index]?.push(performance.now() - started);
      const { peakMiB, packages } = await instance.vitals();
      peaks[index]?.push(peakMiB);
      for (const name of packages) if (HEAVY_PACKAGES.includes(name)) loaded.add(name);
      await instance.stop();
    }
  }
  const [floor = NaN, own = NaN] = times.map(median);
  const [floorPeak = NaN, ownPeak = NaN] = peaks.map((each) => Math.max(...each));
  return [
    {
      measure: "Cold start to the first reply",
      result: `${(own / floor).toFixed(2)} of the floor (${own.toFixed(0)} and ${floor.toFixed(0)} ms)`,
      target: "At most 1.1",
      holds: own / floor <= 1.1,
    },
    {
      measure: "Peak memory of a cold start",
      result: `${ownPeak.toFixed(0)} MiB (floor: ${floorPeak.toFixed(0)})`,
      target: "At most 105 MiB",
      holds: ownPeak <= 105,
    },
    {
      measure: "Stripe, mail or Storage code loaded",
      result: [...loaded].join(", ") || "None",
      target: "None",
      holds: loaded.size === 0,
    },
  ];
}
