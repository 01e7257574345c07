import { createReadStream } from "node:fs";
import { copyFile, mkdir, readdir, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, sep } from "node:path";
import { z } from "zod";
import { localUploadUrl } from "../../../core/config";
import { openToken, randomToken, sealToken } from "../../../core/crypto/secrets";
import { codeOf } from "../../../shared/errors";
import { type PackageStore, type StoredUpload, UPLOAD_TIME } from "./backend";

/** The path that an upload is written to, and the size that it must have, if that is fixed. */
export interface UploadTarget {
  file: string;
  size: number | undefined;
}

function pathOf(dataDir: string, name: string): string {
  return join(dataDir, "storage", name);
}

const uploadToken = z.object({ name: z.string(), size: z.number().optional() });

/** Opens the token of an upload URL. Undefined if it is forged or too old. */
export function uploadTarget(dataDir: string, token: string): UploadTarget | undefined {
  const upload = openToken("upload", uploadToken, token);
  return upload && { file: pathOf(dataDir, upload.name), size: upload.size };
}

function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT") throw error;
}

/** The package store of a local server. Names are made of ids, never of a caller's text. */
export function diskStore(dataDir: string): PackageStore {
  const file = (name: string): string => pathOf(dataDir, name);
  const createFolderFor = async (name: string): Promise<string> => {
    await mkdir(dirname(file(name)), { recursive: true });
    return file(name);
  };
  return {
    uploadUrl: async (name, size) =>
      `${localUploadUrl()}/${sealToken("upload", { name, size }, Date.now() + UPLOAD_TIME)}`,
    downloadUrl: async () => undefined,
    size: async (name) => (await stat(file(name)).catch(ignoreMissing))?.size,
    copy: async (from, to) => copyFile(file(from), await createFolderFor(to)),
    read: (name, range) => createReadStream(file(name), range),
    remove: (name) => rm(file(name), { force: true }),
    async list(prefix) {
      const folder = prefix.slice(0, prefix.lastIndexOf("/"));
      const names = (await readdir(file(folder)).catch(ignoreMissing)) ?? [];
      return names.map((name) => `${folder}/${name}`).filter((name) => name.startsWith(prefix));
    },
    async listUploads() {
      const paths = await readdir(file("uploads"), { recursive: true }).catch(ignoreMissing);
      const found: StoredUpload[] = [];
      for (const path of paths ?? []) {
        const name = `uploads/${path.replaceAll(sep, "/")}`;
        const stats = await stat(file(name)).catch(ignoreMissing);
        if (stats?.isFile()) found.push({ name, size: stats.size, storedAt: stats.mtimeMs });
      }
      return found;
    },
    async check() {
      const probe = await createFolderFor(`probe-${randomToken()}`);
      await writeFile(probe, "");
      await rm(probe);
      return true;
    },
  };
}
