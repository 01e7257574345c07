import { Readable } from "node:stream";
import { z } from "zod";
import { Scope } from "../../../core/auth/scope";
import { CUSTOMER } from "../../../core/records/audit";
import { creatorId } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { ApiError } from "../../../shared/errors";
import { LOGO_TYPES } from "../../../shared/logo-image";
import { readLogo } from "./logo";

export const getLogo = publicOperation({
  summary: "Get a creator's logo, as an image",
  limit: "storefront",
  readOnly: true,
  sendsFile: LOGO_TYPES,
  input: { creatorId, version: z.string().max(100).optional() },
  output: {},
  async run({ creatorId, version }, { reply }) {
    const logo = await readLogo(new Scope(creatorId, CUSTOMER));
    if (!logo) throw new ApiError("not_found", "This creator has no logo.");
    const bytes = Buffer.from(logo.base64, "base64");
    reply.stream = Readable.from(bytes);
    reply.headers["Content-Type"] = logo.type;
    reply.headers["Content-Length"] = String(bytes.length);
    // Only the header has been checked, so whatever follows it must be able to do nothing.
    reply.headers["Content-Security-Policy"] = "default-src 'none'; sandbox";
    if (version === logo.version) {
      reply.headers["Cache-Control"] = "private, max-age=31536000, immutable";
    }
    return {};
  },
});
