import { z } from "zod";
import type { Staff } from "../../core/auth/caller";
import { loadScope } from "../../core/auth/load-scope";
import type { Scope } from "../../core/auth/scope";
import { loadOne } from "../../core/db/reads";
import { deploymentDoc, portalUrlOf, publicUrlOf, thankYouUrlOf } from "../../core/deployment";
import { limitsOf } from "../../core/rate-limit/limits";
import { TEMPLATE_NAMES } from "../../core/records/outbox";
import type { Creator, Deployment } from "../../core/records/settings";
import type { RequestContext } from "../../core/request/context";
import { tagsOf } from "../email/tags";
import { templateOf } from "../email/templates";
import { brandView, presentBrand } from "./brand/brand";
import { checkoutOptionsView } from "./checkout-options";
import { stripeWebhookUrlOf } from "./stripe-secrets";

const text = z.string().nullable();

const creatorView = z.object({
  creatorId: z.string(),
  graceDays: z.int(),
  hasStripeSecretKey: z.boolean(),
  hasStripeWebhookSecret: z.boolean(),
  stripeWebhookUrl: z.string(),
  portalUrl: z.string(),
  checkoutSuccessUrl: text,
  checkoutCancelUrl: text,
  /** Where a Payment Link should send its buyers. */
  thankYouUrl: z.string(),
  ...checkoutOptionsView.shape,
  ...brandView.shape,
  fromName: text,
  replyTo: text,
  emailTemplates: z.record(
    z.string(),
    z.object({
      subject: z.string(),
      body: z.string(),
      html: text,
      showDetails: z.boolean(),
      isDefault: z.boolean(),
      /** The merge tags that this message fills. */
      tags: z.array(z.string()),
    }),
  ),
});

const deploymentView = z.object({
  rateLimits: z.record(z.string(), z.int()),
  publicUrl: z.string(),
  hasSmtpUrl: z.boolean(),
  fromAddress: text,
});

/** A creator's part comes with a creator, and the deployment's part to the operator alone. */
export const settingsView = creatorView.extend(deploymentView.shape).partial();

function presentCreator(
  { creatorId }: Scope,
  creator: Creator,
  deployment: Deployment,
): z.infer<typeof creatorView> {
  const { graceDays, checkoutSuccessUrl, checkoutCancelUrl, fromName, replyTo } = creator;
  const templates = TEMPLATE_NAMES.map(
    (name) =>
      [
        name,
        {
          ...templateOf(creator, name),
          isDefault: !creator.emailTemplates[name],
          tags: tagsOf(name),
        },
      ] as const,
  );
  return {
    creatorId,
    graceDays,
    hasStripeSecretKey: creator.sealedStripeSecretKey !== null,
    hasStripeWebhookSecret: creator.sealedStripeWebhookSecret !== null,
    stripeWebhookUrl: stripeWebhookUrlOf(deployment, creatorId),
    portalUrl: portalUrlOf(deployment, creatorId),
    checkoutSuccessUrl,
    checkoutCancelUrl,
    thankYouUrl: thankYouUrlOf(deployment, creatorId),
    ...checkoutOptionsView.parse(creator),
    ...presentBrand(creatorId, creator),
    fromName,
    replyTo,
    emailTemplates: Object.fromEntries(templates),
  };
}

function presentDeployment(deployment: Deployment): z.infer<typeof deploymentView> {
  return {
    rateLimits: limitsOf(deployment),
    publicUrl: publicUrlOf(deployment),
    hasSmtpUrl: deployment.sealedSmtpUrl !== null,
    fromAddress: deployment.fromAddress,
  };
}

/** Undefined when the operator names no creator, and so means the deployment. */
export async function settingsScope(caller: Staff, creatorId?: string): Promise<Scope | undefined> {
  if (caller.kind === "operator" && creatorId === undefined) return undefined;
  const scope = await loadScope(caller, { creatorId });
  scope.requireProductAccess(null);
  return scope;
}

export async function readSettings(
  scope: Scope | undefined,
  context: RequestContext,
): Promise<{ settings: z.infer<typeof settingsView> }> {
  // Not from the cache: another instance may have saved these a moment ago.
  const deployment = (await loadOne(deploymentDoc())) ?? context.settings;
  return {
    settings: {
      ...(scope && presentCreator(scope, await scope.loadSettings(), deployment)),
      ...(context.caller?.kind === "operator" && presentDeployment(deployment)),
    },
  };
}
