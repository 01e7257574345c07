import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";

/** A ZIP of `{ path: contents }`. */
export function zipOf(files) {
  const zip = new ZipFile();
  for (const [path, contents] of Object.entries(files)) zip.addBuffer(Buffer.from(contents), path);
  zip.end();
  return buffer(zip.outputStream);
}

export const upload = (url, body) =>
  fetch(url, { method: "PUT", body, headers: { "content-type": "application/zip" } });

/** Drafts, uploads and publishes. Resolves to the release, with its `zip`. */
export async function publish(client, { productId }, version, { zip, ...more } = {} as never) {
  const bytes = zip ?? (await zipOf({ "plugin/readme.txt": `Version ${version}` }));
  const { uploadUrl } = await client.arrange("createRelease", { productId, version, ...more });
  await upload(uploadUrl, bytes);
  const { release } = await client.arrange("publishRelease", { productId, version });
  return { ...release, zip: bytes };
}
