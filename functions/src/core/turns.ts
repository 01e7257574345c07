import { DatabaseDown } from "../shared/errors";
import { orLate } from "./db/client";
import { takeDeadline } from "./deadline";
import { withTurn } from "./request/state";

/** For each queue, when all that has joined it so far will have left. */
const queues = new Map<string, Promise<true>>();

/**
 * Runs work on one hot document one piece at a time, so that an instance does not contend with
 * itself. The wait counts against the deadline, and a piece whose time runs out never starts.
 */
export async function inTurn<T>(name: string, work: () => Promise<T>): Promise<T> {
  const deadline = takeDeadline();
  const ahead = queues.get(name);
  let leave = (): void => undefined;
  const left = new Promise<void>((resolve) => (leave = resolve));
  const tail = Promise.all([ahead, left]).then(() => {
    if (queues.get(name) === tail) queues.delete(name);
    return true as const;
  });
  queues.set(name, tail);

  try {
    if (ahead && !(await orLate(ahead, deadline - performance.now()))) throw new DatabaseDown();
    return await withTurn({ deadline, leave }, work);
  } finally {
    leave();
  }
}
