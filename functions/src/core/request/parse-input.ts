// Checks an operation's input, and words what is wrong with it for the caller.
import type { z } from "zod";
import { invalid } from "../../shared/errors";

const MAX_PROBLEMS = 5;
const MAX_NAME_LENGTH = 60;
const TYPE_NAMES: Record<string, string> = {
  string: "text",
  int: "a whole number",
  number: "a number",
  boolean: "true or false",
  array: "a list",
};

function describeBound(limit: number | bigint, origin: string): string {
  if (origin === "string") return `${limit} characters long`;
  return origin === "array" ? `${limit} items long` : String(limit);
}

const describeIssue: z.core.$ZodErrorMap = (issue) => {
  switch (issue.code) {
    case "invalid_type":
      return `must be ${TYPE_NAMES[issue.expected] ?? "an object"}`;
    case "invalid_value":
      return `must be one of ${issue.values.join(", ")}`;
    case "too_big":
      return `must be at most ${describeBound(issue.maximum, issue.origin)}`;
    case "too_small":
      if (issue.input === "") return "must not be empty";
      return `must be at least ${describeBound(issue.minimum, issue.origin)}`;
    default:
      return "is not valid";
  }
};

function sentencesOf(issue: z.core.$ZodIssue): string[] {
  const name = (...path: PropertyKey[]): string =>
    `\`${path.map(String).join(".").slice(0, MAX_NAME_LENGTH)}\``;
  if (issue.code === "unrecognized_keys") {
    return issue.keys.map((key) => `${name(...issue.path, key)} is not a known field.`);
  }
  const missing = issue.code !== "custom" && issue.input === undefined;
  return [`${name(...issue.path)} ${missing ? "is required" : issue.message}.`];
}

/** Parses a caller's input, or throws a 400 that names each field and what is wrong with it. */
export function parseInput<T>(schema: z.ZodType<T>, fields: unknown): T {
  const parsed = schema.safeParse(fields, { error: describeIssue, reportInput: true });
  if (parsed.success) return parsed.data;
  throw invalid(parsed.error.issues.flatMap(sentencesOf).slice(0, MAX_PROBLEMS).join(" "));
}
