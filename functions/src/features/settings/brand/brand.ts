// A creator's brand: the name, colour, support address and logo on their pages and emails.
import { createHash } from "node:crypto";
import type { DocumentReference } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import { loadOne } from "../../../core/db/reads";
import type { Creator } from "../../../core/records/settings";
import { email, line, orNull } from "../../../core/request/fields";
import { inspectLogo, LOGO_TYPES } from "../../../shared/logo-image";

/**
 * A stored logo. It has a document of its own, as the creator's settings are read far more often.
 */
const logoRecord = z.object({
  version: z.string(),
  type: z.enum(LOGO_TYPES),
  width: z.number(),
  height: z.number(),
  base64: z.string(),
});

export type Logo = z.infer<typeof logoRecord>;

function logoDoc(scope: Scope): DocumentReference<Logo> {
  return scope.collection("logos", logoRecord).doc("current");
}

/** Parses an uploaded logo. Its bytes decide its type, whatever a data URL says. */
const logoFile = z
  .string()
  .transform((text, context): Logo => {
    const base64 = text.replace(/^data:[^,]{0,100},/, "").replace(/\s/g, "");
    const bytes = Buffer.from(base64, "base64");
    const image = /^[\w+/-]*={0,2}$/.test(base64)
      ? inspectLogo(bytes)
      : { fault: "must be the image's bytes in base64, or a data URL of them" };
    if ("fault" in image) {
      context.addIssue(image.fault);
      return z.NEVER;
    }
    const version = createHash("sha256").update(bytes).digest("hex").slice(0, 16);
    return { ...image, version, base64: bytes.toString("base64") };
  })
  .describe("A PNG, JPEG or GIF, in base64 or as a data URL");

/**
 * Stores the logo, or removes it if null. Returns the fields to store in the creator's settings.
 */
export function saveLogo({ tx }: Change, scope: Scope, logo?: Logo | null): Partial<Creator> {
  if (logo === undefined) return {};
  if (logo) tx.set(logoDoc(scope), logo);
  else tx.delete(logoDoc(scope));
  return { logoVersion: logo?.version ?? null };
}

export function tryLoadLogo(scope: Scope): Promise<Logo | undefined> {
  return loadOne(logoDoc(scope));
}

const color = z
  .string()
  .regex(/^#[\da-f]{6}$/i, "must be a colour such as #4f46e5")
  .toLowerCase();

export const brandFields = {
  brandName: orNull(line(100)),
  supportEmail: orNull(email),
  accentColor: orNull(color),
  logo: orNull(logoFile),
};

const text = z.string().nullable();

/** All that the public may know of a creator. */
export const brandView = z.object({
  brandName: text,
  supportEmail: text,
  accentColor: text,
  /** A path on this server, as the pages may show images from their own origin alone. */
  logoUrl: text,
});

type Brand = z.infer<typeof brandView>;

export function presentBrand(creatorId: string, creator: Creator): Brand {
  const { brandName, supportEmail, accentColor, logoVersion: version } = creator;
  const logoUrl = version && `/api/getLogo?${new URLSearchParams({ creatorId, version })}`;
  return { brandName, supportEmail, accentColor, logoUrl };
}
