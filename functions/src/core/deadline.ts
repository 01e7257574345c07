import { DEADLINE } from "./db/client";
import { currentRequest, currentTurn } from "./request/state";

/**
 * When a transaction that is wanted now must give up, by `performance.now()`. The time that its
 * request spent at the rate limiter and in a queue counts. The request's own work, such as hashing
 * a package or asking Stripe, does not, and each later transaction starts afresh.
 */
export function takeDeadline(): number {
  const [request, turn] = [currentRequest(), currentTurn()];
  const deadline = turn?.deadline ?? performance.now() + DEADLINE - (request?.waited ?? 0);
  if (request) request.waited = 0;
  if (turn) turn.deadline = undefined;
  return deadline;
}
