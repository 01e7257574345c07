import { orLate } from "../firestore";
import { currentRequest, type RequestState } from "../request-state";

/** Under a second, with room for a busy instance to notice that the time is up. */
const WAIT_MS = 800;
/** For each endpoint. The rest of a mass change is left to maintenance, which paces it. */
const FIRST_TRIES = 50;

/** What one request may spend on webhooks, over all of its changes. */
export class Allowance {
  private waitLeft = WAIT_MS;
  private readonly tried = new Map<number, number>();

  triesLeft(webhookId: number): number {
    return FIRST_TRIES - (this.tried.get(webhookId) ?? 0);
  }

  countTry(webhookId: number): void {
    this.tried.set(webhookId, (this.tried.get(webhookId) ?? 0) + 1);
  }

  /** `work` goes on regardless, if the platform lets it. */
  async waitFor(work: Promise<unknown>): Promise<void> {
    const startedAt = performance.now();
    await orLate(work, this.waitLeft);
    this.waitLeft -= performance.now() - startedAt;
  }
}

const allowances = new WeakMap<RequestState, Allowance>();

export function currentAllowance(): Allowance {
  const request = currentRequest();
  const allowance = (request && allowances.get(request)) ?? new Allowance();
  if (request) allowances.set(request, allowance);
  return allowance;
}
