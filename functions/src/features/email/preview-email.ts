import { z } from "zod";
import { operation } from "../../core/request/operation";
import { composeSample } from "./compose";
import { SAMPLE_RECIPIENT } from "./sample";
import { warningsAbout } from "./tags";
import { templateFields, templateName } from "./template-fields";
import { templateOf } from "./templates";

export const previewEmail = operation({
  summary: "Fill a template, or a draft of one, with sample values. Sends nothing",
  access: "admin",
  readOnly: true,
  input: { template: templateName, ...templateFields.shape },
  output: {
    subject: z.string(),
    text: z.string(),
    html: z.string(),
    warnings: z.array(z.string()),
  },
  async run({ template, ...draft }, { scope, settings }) {
    scope.requireProductAccess(null);
    const saved = await scope.loadSettings();
    const own = { ...saved.emailTemplates[template], ...draft };
    const creator = { ...saved, emailTemplates: { ...saved.emailTemplates, [template]: own } };
    const { subject, text, html, attachments } = await composeSample(
      { settings, scope, creator },
      { to: SAMPLE_RECIPIENT, template },
    );
    return {
      subject,
      text,
      // A browser has no attachments to look in.
      html: attachments.reduce(
        (page, { cid, contentType, content }) =>
          page.replace(`cid:${cid}`, `data:${contentType};base64,${content.toString("base64")}`),
        html,
      ),
      warnings: warningsAbout(template, templateOf(creator, template)),
    };
  },
});
