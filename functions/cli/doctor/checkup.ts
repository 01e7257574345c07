import { randomInt } from "node:crypto";
import { SECOND } from "../../src/shared/time";
import type { Api } from "../api";

export const SEATS = 2;

/** A throwaway product's licence, as a customer's program names it. */
export interface Claim {
  productSlug: string;
  licenseKey: string;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Holds back an interruption until `work` is done. A second one, a moment later, is obeyed. */
async function uninterrupted<T>(work: () => Promise<T>): Promise<T> {
  let held: { signal: NodeJS.Signals; at: number } | undefined;
  const release = (): void => {
    for (const signal of SIGNALS) process.off(signal, hold);
    if (held) process.kill(process.pid, held.signal);
  };
  const hold = (signal: NodeJS.Signals): void => {
    // Under npx one Ctrl-C arrives twice: from the terminal, and again from npm.
    if (held) return performance.now() - held.at > SECOND ? release() : undefined;
    held = { signal, at: performance.now() };
    console.error("Clearing up first. Interrupt again to leave that to maintenance.");
  };
  for (const signal of SIGNALS) process.on(signal, hold);
  try {
    return await work();
  } finally {
    release();
  }
}

/** Runs `work` on a new product and licence, and then deletes them with all that it added. */
export function withCheckup(api: Api, work: (claim: Claim) => Promise<void>): Promise<void> {
  const checkupId = randomInt(1, 2 ** 48);
  return uninterrupted(async () => {
    try {
      const { productSlug } = await api.call("startCheckup", { checkupId });
      const { licenseKey } = await api.call("createLicense", {
        productId: productSlug,
        email: "doctor@example.com",
        sendEmail: false,
        activationLimit: SEATS,
      });
      await work({ productSlug, licenseKey });
    } finally {
      await api.call("endCheckup", { checkupId });
    }
  });
}
