// `npm run docs`: rewrites the generated pages under docs/reference/.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { API_FOLDER, REFERENCE_FOLDER, referencePages } from "./reference/pages";

async function writeReference(): Promise<void> {
  const pages = await referencePages();
  // The folder is emptied first, so that a resource that was renamed leaves no page behind.
  rmSync(API_FOLDER, { recursive: true, force: true });
  mkdirSync(API_FOLDER, { recursive: true });
  for (const [path, text] of pages) writeFileSync(join(REFERENCE_FOLDER, path), text);
}

void writeReference();
