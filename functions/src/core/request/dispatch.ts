import { ApiError, DatabaseDown, hasCode, outcomeUnknown, TRY_AGAIN } from "../../shared/errors";
import { authenticate, recordUse } from "../auth/authenticate";
import { type Caller, callerName, unauthorized } from "../auth/caller";
import { adminSecret, unusableSecret } from "../config";
import { deployment } from "../deployment";
import { takeToken } from "../rate-limit/limiter";
import { type LimitName, limitsOf } from "../rate-limit/limits";
import { takeAddressToken } from "../rate-limit/proxies";
import type { Deployment } from "../records/settings";
import type { Call } from "./context";
import type { Operation } from "./operation";
import { asRequest, type RequestState } from "./state";

/** Not `async`: a bucket that is known to be empty must throw before any read starts. */
function admit(call: Call, settings: Deployment, limit: LimitName, owner?: string): Promise<void> {
  const size = limitsOf(settings)[limit];
  const taken = owner ? takeToken(limit, owner, size) : takeAddressToken(limit, call, size);
  return taken.then((headers) => {
    Object.assign(call.reply.headers, headers);
  });
}

async function requireCaller(call: Call, settings: Deployment): Promise<Caller> {
  if (!call.credential) throw unauthorized();
  if (call.credential.kind === "adminSecret" && !adminSecret())
    throw unusableSecret("ADMIN_SECRET");
  const caller = await authenticate(call.credential);
  if (caller) return caller;
  // Only failures draw on this bucket, so a guesser cannot lock out a good key at the same address.
  await admit(call, settings, "badCredentials");
  throw unauthorized();
}

async function run(operation: Operation, call: Call, request: RequestState): Promise<object> {
  const arrivedAt = performance.now();
  const settings = await deployment();
  const isPublic = operation.access === "public";
  // Customers wait on the public reads, so those start beside the limiter's transaction. They also
  // name their request in the log themselves, as carrying it along slows every promise down.
  const isHotRead = isPublic && operation.readOnly;
  let caller = isPublic ? undefined : await requireCaller(call, settings);

  const own = operation.ownBucket && (await operation.ownBucket(call));
  const { limit, owner } = own ?? { limit: operation.limit, owner: caller && callerName(caller) };
  const admitted = admit(call, settings, limit, owner);
  let useRecorded: Promise<void> | undefined;
  const noteUse = (): void => {
    if (caller?.kind === "key") useRecorded ??= recordUse(caller.key, call.requestId);
  };
  // A change that stands is a success, so the key's use is written beside its follow-ups.
  request.onChange = noteUse;
  request.admitted = admitted;

  const perform = async (): Promise<object> => {
    if (!isHotRead && !operation.startsEarly) await admitted;
    request.waited = performance.now() - arrivedAt;
    // A public operation needs no credential, and so a bad one locks nobody out.
    if (isPublic && call.credential) caller = await authenticate(call.credential);
    return operation.perform({ ...call, caller, settings, admitted });
  };
  const performed = isHotRead ? perform() : asRequest(request, perform);
  // The limiter's refusal comes first, whatever became of the reads beside it.
  performed.catch(() => undefined);
  await admitted;
  // Unless a transaction has started, and so has had the wait taken from its own time.
  if (request.waited > 0) request.waited = performance.now() - arrivedAt;
  const result = await performed;

  noteUse();
  await useRecorded;
  return result;
}

/** "Try again" alone would tell the caller that nothing was done. */
function afterChange(operation: Operation, cause: DatabaseDown): ApiError {
  if (!operation.inSteps) return outcomeUnknown(cause);
  const message = "The database stopped answering part of the way. Send this again to finish it.";
  return new ApiError("service_unavailable", message, TRY_AGAIN, { cause });
}

/** The one path of every request: authenticate, rate limit, check the level, parse, run. */
export async function dispatch(operation: Operation, call: Call): Promise<object> {
  const request = { requestId: call.requestId, waited: 0, hasChanged: false };
  try {
    return await run(operation, call, request);
  } catch (error) {
    if (operation.whenDown && hasCode(error, "service_unavailable", "misconfigured")) {
      return operation.whenDown(error, call);
    }
    const hidesChange = error instanceof DatabaseDown && request.hasChanged && !operation.readOnly;
    throw hidesChange ? afterChange(operation, error) : error;
  }
}
