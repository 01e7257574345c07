import { packageStore } from "../../src/features/releases/storage/package-store";

export const putFile = (url, body) =>
  fetch(url, { method: "PUT", body, headers: { "content-type": "application/octet-stream" } });

/** A file's bytes are its name, unless it has `bytes`. Resolves to the upload URLs. */
export async function draftFiles(client, ref, files) {
  const listed = files.map(({ bytes: _, ...file }) => file);
  const { uploads } = await client.ok("createRelease", { ...ref, files: listed });
  for (const [at, { name, uploadUrl }] of uploads.entries()) {
    expect((await putFile(uploadUrl, files[at].bytes ?? name)).status).toBe(200);
  }
  return uploads.map(({ uploadUrl }) => uploadUrl);
}

export async function publishFiles(client, { productId }, version, files) {
  await draftFiles(client, { productId, version }, files);
  return (await client.ok("publishRelease", { productId, version })).release;
}

/** How many uploads and copies of a product are in the package store. */
export async function storedFor({ productId }) {
  const store = await packageStore();
  const count = async (folder) => (await store.list(`${folder}/${productId}/`)).length;
  return { uploads: await count("uploads"), copies: await count("packages") };
}
