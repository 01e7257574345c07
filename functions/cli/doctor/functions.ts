// Checks that every function has the same secrets and the same build as the gateway.
import { OPERATION_NAMES } from "../../src/catalog";
import { SECOND } from "../../src/shared/time";
import { parseReply, ServerRefusedError } from "../api";
import { messageOf } from "../errors";
import {
  type CheckedServer,
  type CheckResult,
  DEPLOY_AGAIN,
  type Diagnosis,
  fail,
  listFirst,
  ok,
  RESTORE_MASTER_KEY,
  warn,
} from "./report";

/**
 * How many functions are asked at once. Each call may start an instance, and a region has only so
 * many CPUs.
 */
const CONCURRENCY = 4;
/** How long to retry a 429, which Google also gives when it has no instance to spare. */
const MAX_RATE_LIMIT_WAIT = 20 * SECOND;

/** What can be wrong with a function: how the message starts, and the remedy. */
const FAULTS = {
  adminSecret: ["Another ADMIN_SECRET is on", DEPLOY_AGAIN],
  masterKey: ["Another MASTER_KEY is on", RESTORE_MASTER_KEY],
  build: ["Another build is on", DEPLOY_AGAIN],
  absent: ["Nothing is deployed for", DEPLOY_AGAIN],
  private: [
    "Google refuses callers of",
    "Give allUsers roles/run.invoker on each. An organisation policy may forbid that.",
  ],
  silent: [
    "No usable answer came from",
    "Look in its log, and at the region's Cloud Run CPU quota.",
  ],
} as const;

type Fault = keyof typeof FAULTS;

/** A function's own URL, which bypasses Hosting and the gateway. Undefined if it is not known. */
export function functionUrlOf(
  { api, gateway, functionUrls }: CheckedServer,
  name: string,
): string | undefined {
  if (functionUrls) return functionUrls[name];
  const base = gateway.isLocal ? api.url : gateway.functionsUrl;
  return base ? `${base}/${name}` : undefined;
}

/**
 * Asks any function to run `diagnose` in place of its own operation. It is a GET, as an older
 * release ignores the header, and must not take this for a request to act.
 */
function requestDiagnosis({ api }: CheckedServer, url: string): Promise<Response> {
  const headers = { "x-keyward-diagnose": "1" };
  return api.send(
    "diagnose",
    {},
    { url, method: "GET", headers, maxRateLimitWait: MAX_RATE_LIMIT_WAIT },
  );
}

export async function fetchDiagnosis(server: CheckedServer, url: string): Promise<Diagnosis> {
  return parseReply("diagnose", await requestDiagnosis(server, url));
}

function faultOf({ code, status, message }: ServerRefusedError): Fault {
  if (code === "unauthorized") return "adminSecret";
  if (code === "misconfigured" && message.includes("MASTER_KEY")) return "masterKey";
  // An older release has run its own operation, and has refused the method or the input.
  return status < 500 && status !== 429 ? "build" : "silent";
}

/**
 * Finds one function's fault, if it has one. An answer proves both secrets: one let the doctor in,
 * and the other opened the database.
 */
async function checkFunction(
  server: CheckedServer,
  url: string,
): Promise<{ fault?: Fault; reason?: string }> {
  let status: number | undefined;
  try {
    const response = await requestDiagnosis(server, url);
    status = response.status;
    const { build } = await parseReply("diagnose", response);
    return build === server.gateway.build ? {} : { fault: "build" };
  } catch (error) {
    if (error instanceof ServerRefusedError) return { fault: faultOf(error) };
    if (status === 404) return { fault: "absent" };
    if (status === 401 || status === 403) return { fault: "private" };
    return { fault: "silent", reason: messageOf(error) };
  }
}

export async function checkFunctions(server: CheckedServer): Promise<CheckResult[]> {
  const { functionUrls, gateway } = server;
  // The gateway is what the rest are compared with, and maintenance takes no requests.
  const names = (functionUrls ? Object.keys(functionUrls) : OPERATION_NAMES).filter(
    (name) => name !== "gateway" && name !== "maintenance",
  );
  const queue = names.flatMap((name) => {
    const url = functionUrlOf(server, name);
    return url ? [{ name, url }] : [];
  });
  if (queue.length < names.length) {
    const detail = "The gateway does not know its region, so no other function was compared.";
    return [warn(detail, "`keyward deploy` compares them all as its last step.")];
  }

  const results = new Map<string, Awaited<ReturnType<typeof checkFunction>>>();
  const work = async (): Promise<void> => {
    for (let next; (next = queue.shift());)
      results.set(next.name, await checkFunction(server, next.url));
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, work));

  const namesWith = (fault?: Fault): string[] =>
    names.filter((name) => results.get(name)?.fault === fault);
  const isSmall =
    names.length === 0 || (!functionUrls && namesWith("absent").length === names.length);
  if (isSmall) return [ok(`The gateway alone serves requests, at build ${gateway.build}.`)];

  const problems = (Object.keys(FAULTS) as Fault[]).flatMap((fault) => {
    const [faulty, [what, remedy]] = [namesWith(fault), FAULTS[fault]];
    if (faulty[0] === undefined) return [];
    const detail = `${what} ${listFirst(faulty)}. ${results.get(faulty[0])?.reason ?? ""}`.trim();
    // Only the deploy knows that a function should be there. The gateway serves it regardless.
    return [(fault === "absent" && !functionUrls ? warn : fail)(detail, remedy)];
  });
  const agreed = `${names.length + 1} functions have the same secrets, and build ${gateway.build}.`;
  return problems.length > 0 ? problems : [ok(agreed)];
}
