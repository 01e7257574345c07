// Nothing runs this file. `npm run typecheck` fails on it if the command's requests lose their types.
import type { ApiClient } from "./api";

export async function requestsAreTyped(api: ApiClient): Promise<void> {
  await api.call("health");
  await api.call("createLicense", { productId: "gallery", email: "ann@example.com" });
  const { license } = await api.call("getLicense", { licenseId: 1 });

  // @ts-expect-error: there is no such operation.
  await api.call("getLicence", { licenseId: 1 });
  // @ts-expect-error: a misspelt field.
  await api.call("getLicense", { licenceId: 1 });
  // @ts-expect-error: an unknown field.
  await api.call("getLicense", { licenseId: 1, nonsense: true });
  const stray = { licenseId: 1, nonsense: true };
  // @ts-expect-error: an unknown field that comes by a spread.
  await api.call("getLicense", { ...stray });
  // @ts-expect-error: a field of the wrong type.
  await api.call("getLicense", { licenseId: true });
  // @ts-expect-error: a required field is missing.
  await api.call("createLicense", { productId: "gallery" });
  // @ts-expect-error: the whole input is missing.
  await api.call("createLicense");
  // @ts-expect-error: `send` is typed too.
  await api.send("getLicense", { nonsense: true });
  // @ts-expect-error: so is the reply.
  void license.nonsense;
}
