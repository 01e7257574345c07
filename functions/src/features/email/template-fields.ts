import { z } from "zod";
import { TEMPLATE_NAMES } from "../../core/records/outbox";
import { flag, line, orNull, paragraphs } from "../../core/request/fields";
import { MERGE_TAGS } from "./render";

const KNOWN_TAGS: readonly string[] = MERGE_TAGS;

/** A misspelt tag would go out to customers in place of their key. */
function withKnownTags(text: z.ZodString): z.ZodString {
  return text.superRefine((value, context) => {
    const unknown = value
      .match(/(?<=\{)[a-z_]{1,40}(?=\})/g)
      ?.find((tag) => !KNOWN_TAGS.includes(tag));
    if (unknown) {
      context.addIssue(`has {${unknown}}, and the merge tags are ${MERGE_TAGS.join(", ")}`);
    }
  });
}

export const templateName = z.enum(TEMPLATE_NAMES);

export const templateFields = z
  .strictObject({
    subject: withKnownTags(line(200)),
    body: withKnownTags(paragraphs(10_000).min(1)),
    html: orNull(withKnownTags(paragraphs(30_000))),
    showDetails: flag,
  })
  .partial();
