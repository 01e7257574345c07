import { ADMIN_SECRET, MASTER_KEY } from "../support/client";
import { useKeyward } from "../support/keyward";
import { useProcesses } from "../support/process";

/** Each call to Firestore takes this long, so that transactions overlap as they do in production. */
export const LATENCY = { latencyMs: 20 };

/** Two server processes on this file's Firestore. `keyward`, in this process, sets up and inspects. */
export function useCluster(rateLimits = {}) {
  const processes = useProcesses();
  const keyward = useKeyward();
  const servers = [];

  beforeAll(async () => {
    await keyward.ok("updateSettings", { rateLimits });
    const { FIRESTORE_EMULATOR_HOST, GCLOUD_PROJECT, STRIPE_API_BASE } = process.env;
    const env = {
      FIRESTORE_EMULATOR_HOST,
      GCLOUD_PROJECT,
      STRIPE_API_BASE,
      ADMIN_SECRET,
      MASTER_KEY,
      TRUSTED_PROXY_HOPS: "1",
      LOG_LEVEL: "INFO",
    };
    servers.push(...(await Promise.all([processes.start(env), processes.start(env)])));
  });

  // A test that sets faults of its own adds `LATENCY` to them.
  beforeEach(() => keyward.firestore?.faults.set(LATENCY));

  /** Sets the timeouts of both servers, until the test ends or this is called again. */
  const setServerTimeouts = (changes?) =>
    Promise.all(servers.map((server) => server.setTimeouts(changes)));
  afterEach(() => setServerTimeouts());

  return { keyward, servers, either: (n) => servers[n % 2], setServerTimeouts };
}
