import { createReadStream } from "node:fs";
import { copyFile, mkdir, readdir, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join, sep } from "node:path";
import { z } from "zod";
import { localUploadUrl } from "../../../core/config";
import { openToken, randomToken, sealToken } from "../../../core/crypto/secrets";
import { codeOf } from "../../../shared/errors";
import { type PackageStore, type StoredUpload, UPLOAD_TIME } from "./backend";

export interface UploadTarget {
  file: string;
  size: number | undefined;
}

function fileOf(dataDir: string, name: string): string {
  return join(dataDir, "storage", name);
}

const uploadToken = z.object({ name: z.string(), size: z.number().optional() });

/** The file that an upload URL's token is for, and its size if that is fixed, if the token is good. */
export function uploadTarget(dataDir: string, token: string): UploadTarget | undefined {
  const upload = openToken("upload", uploadToken, token);
  return upload && { file: fileOf(dataDir, upload.name), size: upload.size };
}

function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== "ENOENT") throw error;
}

/** The package store of a local server. Names are made of ids, never of a caller's text. */
export function diskStore(dataDir: string): PackageStore {
  const file = (name: string): string => fileOf(dataDir, name);
  const prepared = async (name: string): Promise<string> => {
    await mkdir(dirname(file(name)), { recursive: true });
    return file(name);
  };
  return {
    uploadUrl: async (name, size) =>
      `${localUploadUrl()}/${sealToken("upload", { name, size }, Date.now() + UPLOAD_TIME)}`,
    downloadUrl: async () => undefined,
    size: async (name) => (await stat(file(name)).catch(ignoreMissing))?.size,
    copy: async (from, to) => copyFile(file(from), await prepared(to)),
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
        const facts = await stat(file(name)).catch(ignoreMissing);
        if (facts?.isFile()) found.push({ name, size: facts.size, storedAt: facts.mtimeMs });
      }
      return found;
    },
    async check() {
      const probe = await prepared(`probe-${randomToken()}`);
      await writeFile(probe, "");
      await rm(probe);
      return true;
    },
  };
}
