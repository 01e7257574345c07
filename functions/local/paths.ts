import { join, resolve, sep } from "node:path";

/** The project's root, whether this file runs from `local/` or compiled from `lib/local/`. */
export const ROOT = resolve(__dirname, __dirname.endsWith(`lib${sep}local`) ? "../../.." : "../..");

export const INDEXES_FILE = join(ROOT, "firestore.indexes.json");
export const SEED_FILE = join(ROOT, "emulator-data", "demo.json");
export const FIREBASE_FILE = join(ROOT, "firebase.json");
export const WEB_FOLDER = join(ROOT, "web", "dist");
