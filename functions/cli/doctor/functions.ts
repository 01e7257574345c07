import { OPERATION_NAMES } from "../../src/catalog";
import { SECOND } from "../../src/shared/time";
import { readReply, Refusal } from "../api";
import { RESTORE_MASTER_KEY } from "./access";
import {
  DEPLOY_AGAIN,
  type Diagnosis,
  fail,
  type Finding,
  messageOf,
  ok,
  type Patient,
  some,
  warn,
} from "./finding";

/** Each call may start an instance, and a region has only so many CPUs. */
const AT_ONCE = 4;
/** Google answers 429 too, when it has no instance to give. */
const PATIENCE = 20 * SECOND;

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

export function ownUrl({ api, gateway, functionUrls }: Patient, name: string): string | undefined {
  if (functionUrls) return functionUrls[name];
  const base = gateway.isLocal ? api.url : gateway.functionsUrl;
  return base ? `${base}/${name}` : undefined;
}

/** By GET: an older release ignores the header, and must not take this for a request to act. */
function ask({ api }: Patient, at: string): Promise<Response> {
  const headers = { "x-keyward-diagnose": "1" };
  return api.send("diagnose", {}, { at, method: "GET", headers, patience: PATIENCE });
}

export async function diagnosisAt(patient: Patient, url: string): Promise<Diagnosis> {
  return readReply("diagnose", await ask(patient, url));
}

function faultFromRefusal({ code, status, message }: Refusal): Fault {
  if (code === "unauthorized") return "adminSecret";
  if (code === "misconfigured" && message.includes("MASTER_KEY")) return "masterKey";
  // An older release has run its own operation, and has refused the method or the input.
  return status < 500 && status !== 429 ? "build" : "silent";
}

/** A function that answers has shown both secrets: one let us in, and the other opened the database. */
async function examine(patient: Patient, url: string): Promise<{ fault?: Fault; why?: string }> {
  let status: number | undefined;
  try {
    const response = await ask(patient, url);
    status = response.status;
    const { build } = await readReply("diagnose", response);
    return build === patient.gateway.build ? {} : { fault: "build" };
  } catch (error) {
    if (error instanceof Refusal) return { fault: faultFromRefusal(error) };
    if (status === 404) return { fault: "absent" };
    if (status === 401 || status === 403) return { fault: "private" };
    return { fault: "silent", why: messageOf(error) };
  }
}

export async function checkFunctions(patient: Patient): Promise<Finding[]> {
  const { functionUrls, gateway } = patient;
  // The gateway is what the rest are compared with, and maintenance takes no requests.
  const names = (functionUrls ? Object.keys(functionUrls) : OPERATION_NAMES).filter(
    (name) => name !== "gateway" && name !== "maintenance",
  );
  const queue = names.flatMap((name) => {
    const url = ownUrl(patient, name);
    return url ? [{ name, url }] : [];
  });
  if (queue.length < names.length) {
    const detail = "The gateway does not know its region, so no other function was compared.";
    return [warn(detail, "`keyward deploy` compares them all as its last step.")];
  }

  const results = new Map<string, Awaited<ReturnType<typeof examine>>>();
  const work = async (): Promise<void> => {
    for (let next; (next = queue.shift());)
      results.set(next.name, await examine(patient, next.url));
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));

  const having = (fault?: Fault): string[] =>
    names.filter((name) => results.get(name)?.fault === fault);
  const isSmall = names.length === 0 || (!functionUrls && having("absent").length === names.length);
  if (isSmall) return [ok(`The gateway alone serves requests, at build ${gateway.build}.`)];

  const findings = (Object.keys(FAULTS) as Fault[]).flatMap((fault) => {
    const [faulty, [what, remedy]] = [having(fault), FAULTS[fault]];
    if (faulty[0] === undefined) return [];
    const detail = `${what} ${some(faulty)}. ${results.get(faulty[0])?.why ?? ""}`.trim();
    // Only the deploy knows that a function should be there. The gateway serves it regardless.
    return [(fault === "absent" && !functionUrls ? warn : fail)(detail, remedy)];
  });
  const agreed = `${names.length + 1} functions have the same secrets, and build ${gateway.build}.`;
  return findings.length > 0 ? findings : [ok(agreed)];
}
