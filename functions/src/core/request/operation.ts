import { z } from "zod";
import type { ApiError } from "../../shared/errors";
import {
  type Access,
  requireAccess,
  type Staff,
  type StaffAccess,
  unauthorized,
} from "../auth/caller";
import { loadScope } from "../auth/load-scope";
import { Scope } from "../auth/scope";
import type { LimitName } from "../rate-limit/limits";
import { CUSTOMER } from "../records/audit";
import type { ApiRequest, RequestContext } from "./context";
import { creatorId } from "./fields";
import { atMostOnce } from "./idempotency";
import { parseInput } from "./parse-input";

interface Traits {
  summary: string;
  /** It changes nothing that a caller can see, and so answers GET too. */
  readOnly?: boolean;
  /**
   * It starts while the rate limiter is still deciding, which saves a round trip. The four ways to
   * write wait for that decision themselves, except in a `readOnly` operation, where only `bestEffort`
   * does. Await `context.admitted` before any other write, a costly read or a call to another server.
   */
  startsEarly?: boolean;
  /** The HTTP methods of its function, where `readOnly` does not settle them. */
  methods?: string[];
  /** It reads the body's bytes itself, and takes its input from the query alone. */
  rawBody?: boolean;
  /** In bytes, where it takes more than the usual megabyte. */
  maxBody?: number;
  /** It takes an Idempotency-Key. Its reply must be the result of its one change, unless it keeps its receipts `itself`. */
  idempotent?: boolean | "itself";
  /** It commits in several steps, and sending it again finishes what a failure left. */
  inSteps?: boolean;
  /** It answers with a file of one of these types, or a redirect to it, and not with JSON. */
  sendsFile?: readonly string[];
  /**
   * Its part in a browser's sign-in, which makes it same-origin only. It `starts` one and takes no
   * cookie, `needs` the cookie and its nonce, or `resumes` from the cookie alone.
   */
  cookie?: "starts" | "needs" | "resumes";
}

export interface Operation<
  In extends z.ZodRawShape = z.ZodRawShape,
  Out extends z.ZodRawShape = z.ZodRawShape,
> extends Traits {
  access: Access;
  limit: LimitName;
  input: z.ZodObject<In>;
  output: z.ZodObject<Out>;
  /** A reply to give, in place of the error, when the server itself is out of order. */
  whenDown?(error: ApiError, call: ApiRequest): object;
  /** The bucket to use in place of the address's, for a request that proves whose it is. */
  ownBucket?(call: ApiRequest): Promise<{ limit: LimitName; owner: string } | undefined>;
  /** Checks the caller's level, parses the input and runs. */
  perform(context: RequestContext): Promise<object>;
}

type Input<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

interface Declaration<In extends z.ZodRawShape, Out extends z.ZodRawShape, Extra> extends Traits {
  input: In;
  output: Out;
  run(input: Input<In>, context: RequestContext & Extra): Promise<Input<Out>>;
}

function parseAndRun<
  In extends Record<string, unknown>,
  Reply extends object,
  Given extends RequestContext,
>(
  declared: Traits & { run(input: In, context: Given): Promise<Reply> },
  schema: z.ZodType<In>,
  context: Given,
): Promise<Reply> {
  const input = parseInput(schema, context.fields);
  if (declared.idempotent !== true) return declared.run(input, context);
  return atMostOnce(context, input, (keepReply) =>
    declared.run(input, { ...context, saveReply: keepReply }),
  );
}

/** An operation that anyone may call. Unknown fields are ignored, as old clients may send them. */
export function publicOperation<In extends z.ZodRawShape, Out extends z.ZodRawShape>(
  declared: Declaration<In, Out, unknown> & Pick<Operation, "limit" | "whenDown" | "ownBucket">,
): Operation<In, Out> {
  const input = z.object(declared.input);
  return {
    ...declared,
    access: "public",
    input,
    output: z.object(declared.output),
    perform: async (context) => parseAndRun(declared, input, context),
  };
}

type AdminAccess = { access: StaffAccess };

/** An authenticated operation that need not concern one creator. */
export function adminOperation<In extends z.ZodRawShape, Out extends z.ZodRawShape>(
  declared: Declaration<In, Out, { caller: Staff }> & AdminAccess,
): Operation<In, Out> {
  // A misspelt field in a write would otherwise look like success.
  const input = declared.readOnly ? z.object(declared.input) : z.strictObject(declared.input);
  return {
    ...declared,
    limit: "admin",
    input,
    output: z.object(declared.output),
    async perform({ caller, ...context }) {
      if (!caller || caller.kind === "customer") throw unauthorized();
      requireAccess(caller, declared.access);
      return parseAndRun(declared, input, { ...context, caller });
    },
  };
}

const creatorField = { creatorId: creatorId.optional() };

/** An authenticated operation on one creator's data. */
export function operation<In extends z.ZodRawShape, Out extends z.ZodRawShape>(
  declared: Declaration<In, Out, { caller: Staff; scope: Scope }> & AdminAccess,
): Operation<In & typeof creatorField, Out> {
  const scoped = adminOperation<z.ZodRawShape, Out>({
    ...declared,
    input: { ...creatorField, ...declared.input },
    async run({ creatorId: named, ...input }, context) {
      const naming = { ...input, creatorId: named as string | undefined };
      const scope = await loadScope(context.caller, naming, context.defaultCreator);
      return declared.run(input as Input<In>, {
        ...context,
        scope: scope.savingReply(context.saveReply),
      });
    },
  });
  return scoped as Operation<In & typeof creatorField, Out>;
}

/** An operation of the portal, on the signed-in customer's own licences. */
export function customerOperation<In extends z.ZodRawShape, Out extends z.ZodRawShape>(
  declared: Declaration<In, Out, { scope: Scope; person: string; hashes: string[] }>,
): Operation<In, Out> {
  const input = z.strictObject(declared.input);
  return {
    cookie: "needs",
    ...declared,
    access: "customer",
    limit: "portal",
    input,
    output: z.object(declared.output),
    async perform(context) {
      if (context.caller?.kind !== "customer") throw unauthorized();
      const { creatorId, person, hashes } = context.caller;
      const scope = new Scope(creatorId, CUSTOMER, null, person);
      return parseAndRun(declared, input, { ...context, scope, person, hashes });
    },
  };
}
