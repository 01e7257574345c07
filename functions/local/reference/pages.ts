// The text of the generated pages: the API by resource, the errors and the events.
import { join } from "node:path";
import { loadOperation, type OperationName } from "../../src/catalog";
import type { Access } from "../../src/core/auth/caller";
import type { Operation } from "../../src/core/request/operation";
import { jsonSchema, propertiesOf } from "../../src/http/openapi/json-schema";
import { ROUTES } from "../../src/http/rest/routes";
import { restName } from "../../src/http/rest/spelling";
import { AUDIT_TITLES, EVENT_TITLES } from "../../src/shared/audit-actions";
import { ERROR_STATUS, type ErrorCode } from "../../src/shared/errors";
import { ROOT } from "../paths";
import { ERROR_MEANINGS } from "./error-meanings";
import { EXAMPLES } from "./examples";
import { code, inputTable, objectsIn, outputTable, type SharedObject, table } from "./fields";
import { RESOURCE_OF, type ResourceName, RESOURCES, SHARED_OBJECTS } from "./resources";

export const REFERENCE_FOLDER = join(ROOT, "docs", "reference");
export const API_FOLDER = join(REFERENCE_FOLDER, "api");

const RESOURCE_NAMES = Object.keys(RESOURCES) as ResourceName[];

const CALLERS: Record<Access, string> = {
  public: "Anyone",
  customer: "A signed-in customer",
  read: "An API key of level `read`",
  write: "An API key of level `write`",
  admin: "An API key of level `admin`",
  operator: "The operator",
};

function page(title: string, ...blocks: string[]): string {
  const notice =
    "<!-- Written by `npm run docs`, from functions/local/reference/. Do not edit. -->";
  return `${[notice, `# ${title}`, ...blocks].filter(Boolean).join("\n\n")}\n`;
}

function operationsOf(resource: ResourceName): OperationName[] {
  const names = Object.keys(RESOURCE_OF) as OperationName[];
  return names.filter((name) => RESOURCE_OF[name] === resource);
}

const operationLink = (name: OperationName, file = ""): string =>
  `[${code(name)}](${file}#${name.toLowerCase()})`;

/** Finds each of `SHARED_OBJECTS` in the reply that it names. */
function loadSharedObjects(): Promise<SharedObject[]> {
  const loading = Object.entries(SHARED_OBJECTS).map(async ([name, [operation, field]]) => {
    const reply = jsonSchema((await loadOperation(operation)).output, "output");
    const schema = objectsIn(propertiesOf(reply)[field] ?? {})[0]?.[1];
    if (!schema) throw new Error(`The reply of ${operation} has no object in ${field}.`);
    const link = `${RESOURCE_OF[operation]}.md#the-${name.replaceAll(" ", "-")}-object`;
    return { name, link, schema };
  });
  return Promise.all(loading);
}

/** The list under an operation's heading: its URLs, who may call it, and how it may be repeated. */
function traitList(name: OperationName, operation: Operation): string {
  const methods = operation.methods ?? (operation.readOnly ? ["GET", "POST"] : ["POST"]);
  const routes = ROUTES.filter((route) => route.operation === name || route.forced === name).map(
    ({ method, path, forced }) => {
      const spelled = path.replace(/(?<=\{)\w+/g, (field) => restName(field));
      return `**REST:** ${code(`${method} ${spelled}${forced === name ? "?force=true" : ""}`)}`;
    },
  );
  const traits = [
    `**URL:** ${code(`/api/${name}`)}, by ${methods.join(" or ")}`,
    ...routes,
    `**Access:** ${CALLERS[operation.access]}`,
    `**Rate limit:** [${code(operation.limit)}](../limits.md#rate-limits)`,
  ];
  if (operation.cookie === "needs") traits.push("Needs the sign-in cookie and `X-WP-Nonce`");
  if (operation.cookie === "resumes") traits.push("Needs the sign-in cookie");
  if (operation.idempotent) {
    traits.push("Takes an [`Idempotency-Key`](../conventions.md#retrying-safely)");
  }
  if (operation.inSteps) traits.push("Commits in steps. After an error, send it again to finish");
  if (operation.sendsFile) {
    traits.push(`Replies with a file (${operation.sendsFile.map(code).join(", ")}), not JSON`);
  }
  return traits.map((trait) => `- ${trait}`).join("\n");
}

/** An operation's example, as a `curl` command and its reply. Empty if it has none. */
function exampleBlocks(name: OperationName, access: Access): string[] {
  const example = EXAMPLES[name];
  if (!example) return [];
  const credential = access === "operator" ? "$ADMIN_SECRET" : "$KEYWARD_API_KEY";
  const body = JSON.stringify(example.request, null, 2).replaceAll("\n", "\n  ");
  const curl = [
    `curl "$KEYWARD_URL/api/${name}"`,
    ...(access === "public" ? [] : [`-H "Authorization: Bearer ${credential}"`]),
    `-H "Content-Type: application/json"`,
    `-d '${body}'`,
  ].join(" \\\n  ");
  const reply = JSON.stringify({ success: true, ...example.reply }, null, 2);
  return [`\`\`\`sh\n${curl}\n\`\`\``, `\`\`\`json\n${reply}\n\`\`\``];
}

function operationBlocks(
  name: OperationName,
  operation: Operation,
  shared: SharedObject[],
): string[] {
  return [
    `## ${name}`,
    `${operation.summary}.`,
    traitList(name, operation),
    ...exampleBlocks(name, operation.access),
    inputTable(jsonSchema(operation.input, "input")),
    outputTable("Reply", jsonSchema(operation.output, "output"), shared),
  ];
}

async function resourcePage(resource: ResourceName, shared: SharedObject[]): Promise<string> {
  const { title, about, guide } = RESOURCES[resource];
  const operations = await Promise.all(
    operationsOf(resource).map(async (name) => [name, await loadOperation(name)] as const),
  );
  const contents = operations.map(([name, { summary }]) => [operationLink(name), summary]);
  const objects = shared
    .filter(({ link }) => link.startsWith(`${resource}.md#`))
    .flatMap(({ name, schema }) => [`## The ${name} object`, outputTable("Field", schema, shared)]);
  return page(
    title,
    `${about} See [the guide](../../${guide}) for the rules, and [the index](README.md) for how to read this page.`,
    table(["Operation", "What it does"], contents),
    ...operations.flatMap(([name, operation]) => operationBlocks(name, operation, shared)),
    ...objects,
  );
}

function indexPage(): string {
  const rows = RESOURCE_NAMES.map((resource) => [
    `[${RESOURCES[resource].title}](${resource}.md)`,
    operationsOf(resource)
      .map((name) => operationLink(name, `${resource}.md`))
      .join(", "),
  ]);
  return page(
    "The API by resource",
    `[Conventions](../conventions.md) has the rules that all operations share, and [Errors](../errors.md) their
error codes. A running server has the full schemas at \`/api/openapi.json\`.`,
    table(["Resource", "Operations"], rows),
    "## How to read these pages",
    `- Fields are spelled as in the function API, whose JSON replies also have \`success\`. REST paths follow \`/wp-json/wplf/v1\`.
- **Access** names the least that will do. A higher [level](../conventions.md#credentials) works too, and so does the admin secret.
- \`a.b\` is a field of the object \`a\`. \`a[].b\` is a field of each item in the list \`a\`, and \`a.*.b\` of each value in the map \`a\`.
- Where a type links to an object, the field has all of that object's fields, and any that are listed below it.
- "Text up to 200" counts characters. A time is UTC ISO 8601.
- [Common fields](../conventions.md#common-fields), such as \`creatorId\` and \`productId\`, are described once.`,
    "## The examples",
    `The examples follow one shop, from its first API key to a refund. \`…\` stands for text that is left out. To run one,
set the variables that it names, and put in your own ids and keys.

\`npm test\` sends each example to a local server, with stand-ins for Stripe and the mail server. The reply must have
exactly the fields shown, and the same values but for generated ones, such as ids, keys and times.`,
  );
}

function errorsPage(): string {
  const rows = Object.entries(ERROR_STATUS).map(([name, status]) => [
    code(name),
    String(status),
    ...ERROR_MEANINGS[name as ErrorCode],
  ]);
  return page(
    "Errors",
    `A failure has an HTTP status, a \`code\` and a message. Have your program go by the code, which never changes its
meaning. [Conventions](conventions.md) shows the body in each dialect.

A 429 or a 5xx says nothing about a licence, so keep the last verdict. \`validateLicense\` gives a refusal such as
\`license_expired\` as the \`code\` of a 200. The clients add [codes of their own](../../clients/README.md#codes).`,
    table(["Code", "Status", "Meaning", "What to do"], rows),
  );
}

function eventsPage(): string {
  const rows = Object.entries({ ...AUDIT_TITLES, ...EVENT_TITLES }).map(([action, title]) => [
    code(action),
    title,
    action in AUDIT_TITLES ? "yes" : "no",
    action in EVENT_TITLES ? "yes" : "no",
  ]);
  return page(
    "Events",
    `Every change writes a row to the [audit log](../guides/support/key-tester.md#the-audit-log), with one of the names below
as its \`action\`. A [webhook](../guides/webhooks.md#what-an-event-holds) gets that row as an event, with the same name as
its \`type\`. Later releases may add names, so ignore those that you do not know.

The events that Keyward needs from Stripe are [listed apart](../guides/sell/payments.md#events).`,
    table(["Name", "Meaning", "In the audit log", "Sent to webhooks"], rows),
  );
}

/** The text of every generated page, by its path from docs/reference/. */
export async function referencePages(): Promise<Map<string, string>> {
  const shared = await loadSharedObjects();
  const pages = new Map([
    ["errors.md", errorsPage()],
    ["events.md", eventsPage()],
    ["api/README.md", indexPage()],
  ]);
  for (const resource of RESOURCE_NAMES) {
    pages.set(`api/${resource}.md`, await resourcePage(resource, shared));
  }
  return pages;
}
