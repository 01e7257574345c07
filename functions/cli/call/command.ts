// `keyward call`: calls any operation, with its fields as flags or JSON.
import { Command } from "commander";
import { isOperationName, loadOperation, OPERATION_NAMES } from "../../src/catalog";
import { ApiClient, parseReply } from "../api";

interface CallFlags {
  help?: boolean;
  idempotencyKey?: string;
  print?: string;
}

const EXAMPLES = `
Examples:
  keyward call createLicense --product-id gallery --email ann@example.com
  keyward call updateSettings '{"rateLimits": {"validate": 60}}'
  keyward call updateSettings - < settings.json
  keyward call createLicense --help

Operations:`;

/** The part of a reply at a dotted path, such as `license.id`. */
function valueAt(reply: object, path: string): unknown {
  const part = path
    .split(".")
    .reduce<unknown>((value, name) => (Object(value) as Record<string, unknown>)[name], reply);
  if (part !== undefined) return part;
  // The error shows the whole reply, which may hold a key that is never shown again.
  throw new Error(
    `The call was made, but its reply has no ${path}:\n${JSON.stringify(reply, null, 2)}`,
  );
}

/**
 * Applies `--print`. One path gives its bare value, for a shell variable. Several give an object.
 */
function selectForPrinting(reply: object, print?: string): unknown {
  if (print === undefined) return reply;
  if (!print.includes(",")) return valueAt(reply, print);
  return Object.fromEntries(print.split(",").map((path) => [path, valueAt(reply, path)]));
}

function printValue(value: unknown): void {
  console.log(typeof value === "string" ? value : JSON.stringify(value, null, 2));
}

async function call(
  name: string | undefined,
  words: string[],
  { help, idempotencyKey, print }: CallFlags,
  command: Command,
): Promise<void> {
  if (name === undefined) return command.help({ error: !help });
  if (!isOperationName(name))
    throw new Error(`There is no operation named ${name}. \`keyward call --help\` lists them.`);
  // Loaded here, so that the other subcommands do not wait for the server's own code.
  const { describeFields, readFields } = await import("./fields");
  const operation = await loadOperation(name);
  if (help) return console.log(`${operation.summary}\n\n${describeFields(operation)}`);
  if (operation.sendsFile || operation.rawBody)
    throw new Error(`${name} does not take and give JSON, so \`keyward call\` cannot make it.`);
  if (idempotencyKey !== undefined && !operation.idempotent)
    throw new Error(`${name} takes no --idempotency-key.`);

  const fields = await readFields(operation, words);
  const headers = idempotencyKey === undefined ? undefined : { "idempotency-key": idempotencyKey };
  const response = await new ApiClient().sendUntyped(name, fields, { headers });
  printValue(selectForPrinting(await parseReply(name, response), print));
  if (!response.ok) process.exitCode = 1;
}

export function callCommand(): Command {
  const command = new Command("call")
    .description("call one operation of the API, and print its reply as JSON")
    .argument("[operation]", "such as createLicense")
    .argument("[fields...]", "--field value, a JSON object, or - to read JSON from standard input")
    .option("--idempotency-key <key>", "makes it safe to repeat an operation that takes one")
    .option(
      "--print <fields>",
      "print only these parts of the reply, such as license.id or valid,code",
    )
    .helpOption(false)
    .option("-h, --help", "list the operations, or one operation's fields")
    .allowUnknownOption()
    .action(call);
  const names = command.createHelp().boxWrap(OPERATION_NAMES.join(", "), 78);
  return command.addHelpText("after", `${EXAMPLES}\n${names.replace(/^/gm, "  ")}`);
}
