import { AsyncLocalStorage } from "node:async_hooks";

/** What follows a request, or a run of maintenance, through all that it awaits. */
export interface RequestState {
  requestId: string;
  /** How long it waited to be admitted. Its first transaction has that much less time. */
  waited: number;
  /** Whether it has committed a change. An error after that must not say that nothing was done. */
  hasChanged: boolean;
  /** Settles when the rate limiter has ruled. Nothing may be written before then. */
  admitted?: Promise<unknown>;
  /** Called as each change commits, before its follow-ups. */
  onChange?(): void;
}

/** A piece of work that has reached the head of its queue. */
export interface Turn {
  /** Set when it joined the queue, for its first transaction. */
  deadline?: number;
  /** Lets the next piece start. */
  leave(): void;
}

// One store for both, as each one slows every promise down.
const store = new AsyncLocalStorage<{ request?: RequestState; turn?: Turn }>();

export function asRequest<T>(request: RequestState, work: () => T): T {
  return store.run({ request }, work);
}

export function withTurn<T>(turn: Turn, work: () => T): T {
  return store.run({ request: currentRequest(), turn }, work);
}

export const currentRequest = (): RequestState | undefined => store.getStore()?.request;

export const currentTurn = (): Turn | undefined => store.getStore()?.turn;
