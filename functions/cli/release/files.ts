// Reads the files of a release from disk: their sizes, hashes, signatures and platforms.
import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { basename, resolve } from "node:path";
import { type GuessedTarget, guessFiles, signatureIn } from "../../src/shared/release-files";
import { throwCannotRead } from "../errors";

/** A platform or architecture in place of the guess. With no name, it is for every file. */
export interface Override<Value> {
  name?: string;
  value: Value | null;
}

export type Overrides = { [Field in keyof GuessedTarget]?: Override<GuessedTarget[Field]>[] };

interface FoundFile {
  path: string;
  name: string;
  size: number;
}

export interface LocalFile extends FoundFile, GuessedTarget {
  signature: string | undefined;
  sha256: string;
}

/** Finds the files at these paths and the signatures beside them, each once. */
async function findFiles(paths: string[]): Promise<FoundFile[]> {
  const signatures = paths.map((path) => `${path}.sig`).filter((path) => existsSync(path));
  const found: FoundFile[] = [];
  for (const path of [...paths, ...signatures]) {
    const name = basename(path);
    const stats = await stat(path).catch(throwCannotRead(path));
    const sameName = found.find((each) => each.name === name);
    if (!stats.isFile()) console.error(`Passing over ${name}: it is not a file.`);
    else if (!sameName) found.push({ path, name, size: stats.size });
    else if (resolve(sameName.path) !== resolve(path) && guessFiles([sameName]).files.length > 0)
      throw new Error(`${sameName.path} and ${path} have the same name. Rename one, and its .sig.`);
  }
  return found;
}

async function hashFile(path: string): Promise<string> {
  const sha256 = createHash("sha256");
  for await (const chunk of createReadStream(path)) sha256.update(chunk as Buffer);
  return sha256.digest("hex");
}

async function readSignature({ path }: FoundFile): Promise<string> {
  const signature = signatureIn(await readFile(path, "utf8").catch(throwCannotRead(path)));
  if (signature) return signature;
  throw new Error(`${path} is empty. Sign the file again, or delete this one.`);
}

/** Gives the last override for this file, or else the last for every file, or else the guess. */
function applyOverrides<Value>(
  name: string,
  guess: Value,
  overrides: Override<Value>[] = [],
): Value | null {
  const override =
    overrides.findLast((each) => each.name && basename(each.name) === name) ??
    overrides.findLast((each) => !each.name);
  return override ? override.value : guess;
}

/** Reads all the files. It runs before anything is sent, so that a wrong path leaves no draft. */
export async function readFiles(paths: string[], overrides: Overrides): Promise<LocalFile[]> {
  const { files, passedOver } = guessFiles(await findFiles(paths));
  for (const { file, why } of passedOver) console.error(`Passing over ${file.name}: ${why}.`);
  if (files.length === 0) throw new Error("That leaves no file to release.");
  for (const { name } of [...(overrides.platform ?? []), ...(overrides.arch ?? [])]) {
    if (name && !files.some(({ file }) => file.name === basename(name)))
      throw new Error(`--platform or --arch names ${name}, which is not among the files.`);
  }
  const empty = files.find(({ file }) => file.size === 0);
  if (empty) throw new Error(`${empty.file.path} is empty.`);
  return Promise.all(
    files.map(async ({ file, signature, platform, arch }) => ({
      ...file,
      platform: applyOverrides(file.name, platform, overrides.platform),
      arch: applyOverrides(file.name, arch, overrides.arch),
      signature: signature && (await readSignature(signature)),
      sha256: await hashFile(file.path).catch(throwCannotRead(file.path)),
    })),
  );
}
