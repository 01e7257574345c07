import { z } from "zod";
import { id, timestamp } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { iso } from "../../../shared/time";
import {
  issueLicenseFile,
  type MachineRequest,
  parseRequestCode,
  requestCode,
} from "../../activations/license-files";

/** Names a licence file after its product and machine, in characters that any file system takes. */
function fileNameOf({ product, hostname }: MachineRequest): string {
  const words = `${product} ${hostname ?? ""}`.match(/[a-z\d]+/gi) ?? [];
  return `${words.join("-").slice(0, 100)}.license`;
}

export const portalActivateOffline = customerOperation({
  summary:
    "Exchange the request code of a machine with no network for a licence file. Takes a seat until the file lapses",
  input: { licenseId: id, requestCode },
  output: { licenseFile: z.string(), fileName: z.string(), expiresAt: timestamp },
  async run({ licenseId, requestCode }, { scope, settings }) {
    const request = parseRequestCode(requestCode);
    const { file, endsAt } = await issueLicenseFile(scope, licenseId, request, settings);
    return { licenseFile: file, fileName: fileNameOf(request), expiresAt: iso(endsAt) };
  },
});
