import { setTimeout as sleep } from "node:timers/promises";
import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import { ApiError, hasCode, invalid, TRY_AGAIN } from "../../shared/errors";
import { DAY, MINUTE, SECOND } from "../../shared/time";
import { callerName } from "../auth/caller";
import { personOf } from "../crypto/person";
import { keyedHash, seal, unseal } from "../crypto/secrets";
import type { SaveReply } from "../db/change";
import { withDeadline } from "../db/client";
import { loadSnapshot, setIfUnchanged } from "../db/optimistic";
import { loadOne } from "../db/reads";
import { transact } from "../db/transaction";
import { describeError, log } from "../log";
import type { IdempotencyRecord } from "../records/access";
import { idempotencyRecords } from "../records/collections";
import { timeouts } from "../timeouts";
import type { RequestContext } from "./context";

const MEMORY = DAY;
/** Longer than any request, so a claim lapses only when its instance has died. */
const CLAIM_TIME = MINUTE;
const POLL_MS = 100;

const BLANK = {
  sealedReply: null,
  creatorId: null,
  productId: null,
  licenseId: null,
  person: null,
};

/** What erasure leaves of a receipt: nothing of the person, and a mark that no input matches. */
export const ERASED_IDEMPOTENCY_RECORD = { ...BLANK, inputMark: "" };

/** Where the reply to one Idempotency-Key is kept. */
export interface IdempotencyKey {
  doc: DocumentReference<IdempotencyRecord>;
  requestHash: string;
  sealingKey: Buffer;
}

/** Undefined if the request has no Idempotency-Key. Two owners' keys never meet. */
export function idempotencyKeyOf(
  { headers, operationName }: RequestContext,
  owner: string,
  input: object,
): IdempotencyKey | undefined {
  if (headers["idempotency-key"] === undefined) return undefined;
  const key = String(headers["idempotency-key"]);
  if (!/^[ -~]{1,255}$/.test(key))
    throw invalid("The Idempotency-Key header must be 1 to 255 ASCII characters.");
  const derive = (...parts: unknown[]): string =>
    keyedHash("idempotency", JSON.stringify([owner, key, ...parts]));
  return {
    doc: idempotencyRecords().doc(derive("name")),
    requestHash: derive("input", operationName, input),
    sealingKey: Buffer.from(derive("seal"), "hex"),
  };
}

function blankReceipt({ requestHash: inputMark }: IdempotencyKey, now: number): IdempotencyRecord {
  const expiresAt = now + MEMORY;
  const deleteAt = Timestamp.fromMillis(expiresAt);
  return { ...BLANK, inputMark, busyUntil: 0, expiresAt, deleteAt };
}

/** The receipt, unless it has expired. Throws if it is for other input. */
function standing(
  slot: IdempotencyKey,
  found: IdempotencyRecord | undefined,
  now: number,
): IdempotencyRecord | undefined {
  if (!found || now >= found.expiresAt) return undefined;
  if (found.inputMark === slot.requestHash) return found;
  throw new ApiError(
    "idempotency_conflict",
    "This Idempotency-Key was used with other input, or its reply was erased.",
  );
}

/** For an operation that stores its receipts itself. Erasure passes these by, so `reply` must name nobody. */
export function completedRecord(
  slot: IdempotencyKey,
  reply: object,
  now: number,
): IdempotencyRecord {
  return { ...blankReceipt(slot, now), plainReply: JSON.stringify(reply) };
}

/** The reply in an `answeredReceipt`, if it still stands. */
export function storedReply(
  slot: IdempotencyKey,
  found: IdempotencyRecord | undefined,
  now: number,
): unknown {
  const reply = standing(slot, found, now)?.plainReply;
  return reply ? JSON.parse(reply) : undefined;
}

/** Takes the slot for this request, unless an earlier one has it or has answered. */
function claim(slot: IdempotencyKey): Promise<IdempotencyRecord | "claimed"> {
  let mine: number | undefined;
  return transact(async (tx) => {
    const now = Date.now();
    const stored = await loadSnapshot(slot.doc);
    const found = stored.data();
    // The last try may have gone through, and lost only its reply.
    if (found && found.busyUntil === mine) return "claimed";
    const earlier = standing(slot, found, now);
    if (earlier && (earlier.sealedReply !== null || now < earlier.busyUntil)) return earlier;
    mine = now + CLAIM_TIME + Math.random();
    setIfUnchanged(tx, stored, { ...blankReceipt(slot, now), busyUntil: mine });
    return "claimed";
  });
}

/** The earlier request's sealed reply, once it has one. Undefined if it falls to this request to run. */
async function earlierReply(slot: IdempotencyKey): Promise<string | undefined> {
  const deadline = performance.now() + timeouts.idempotencyWait;
  for (let pause = POLL_MS; ; pause = Math.min(pause * 2, SECOND)) {
    const found = await claim(slot);
    if (found === "claimed") return undefined;
    const isOutOfTime = performance.now() > deadline;
    if (found.sealedReply !== null && (found.busyUntil <= Date.now() || isOutOfTime))
      return found.sealedReply;
    if (isOutOfTime) {
      const message = "A request with this Idempotency-Key is still being worked on.";
      throw new ApiError("request_in_progress", message, TRY_AGAIN);
    }
    await sleep(pause);
  }
}

/** Frees the slot if nothing was changed, so that a refused request can be put right and sent again. */
function settle(
  { doc, requestHash: inputMark, sealingKey }: IdempotencyKey,
  reply: object | undefined,
  mayStillCommit: boolean,
): Promise<void> {
  return transact(async (tx) => {
    const found = await loadOne(doc, tx);
    if (found?.inputMark !== inputMark) return;
    if (!found.sealedReply) return mayStillCommit ? undefined : void tx.delete(doc);
    // The reply that was kept at the commit could not yet say whether an email went out.
    const sealedReply = reply ? seal(JSON.stringify(reply), sealingKey) : found.sealedReply;
    tx.update(doc, { sealedReply, busyUntil: 0 });
  });
}

/**
 * Runs a request at most once for each Idempotency-Key and caller. `run` hands `keepReply` to its
 * change, so the change and its reply are stored together or not at all.
 */
export async function atMostOnce<Reply extends object>(
  context: RequestContext,
  input: Record<string, unknown>,
  run: (keepReply?: SaveReply) => Promise<Reply>,
): Promise<Reply> {
  const { caller, address } = context;
  const slot = idempotencyKeyOf(context, caller ? callerName(caller) : address, input);
  if (!slot) return run();
  const sealed = await earlierReply(slot);
  if (sealed !== undefined) {
    context.reply.headers["Idempotent-Replayed"] = "true";
    return JSON.parse(unseal(sealed, slot.sealingKey)) as Reply;
  }

  const person = typeof input.email === "string" ? personOf(input.email) : null;
  let reply: Reply | undefined;
  let mayStillCommit = false;
  try {
    reply = await run((tx, result, about) => {
      tx.update(slot.doc, {
        ...about,
        person,
        sealedReply: seal(JSON.stringify(result), slot.sealingKey),
      });
    });
    return reply;
  } catch (error) {
    mayStillCommit = hasCode(error, "outcome_unknown");
    throw error;
  } finally {
    // With the database down, the claim is left to lapse: the caller is owed a prompt 503.
    await withDeadline(settle(slot, reply, mayStillCommit), timeouts.idempotencyClose).catch(
      (error: unknown) =>
        log("WARNING", "idempotency record not settled", {
          error: describeError(error),
        }),
    );
  }
}
