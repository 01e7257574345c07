import { z } from "zod";
import type { Creator } from "../../../core/records/settings";
import { email, line, orNull } from "../../../core/request/fields";
import { logoFile } from "./logo";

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

export type Brand = z.infer<typeof brandView>;

export function presentBrand(creatorId: string, creator: Creator): Brand {
  const { brandName, supportEmail, accentColor, logoVersion: version } = creator;
  const logoUrl = version && `/api/getLogo?${new URLSearchParams({ creatorId, version })}`;
  return { brandName, supportEmail, accentColor, logoUrl };
}
