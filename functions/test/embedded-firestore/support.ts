import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Firestore } from "@google-cloud/firestore";
import { startFirestore } from "../../local/firestore";

type Options = { indexes?: object; journalFile?: string; port?: number };

const cleanUps: (() => unknown)[] = [];

afterEach(async () => {
  jest.restoreAllMocks();
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

export function afterThisTest(cleanUp: () => unknown) {
  cleanUps.push(cleanUp);
}

export function temporaryFile(name: string, content?: string) {
  const folder = mkdtempSync(join(tmpdir(), "keyward-firestore-"));
  afterThisTest(() => rmSync(folder, { recursive: true }));
  if (content !== undefined) writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export function connect(host: string, projectId = "demo-keyward") {
  process.env.FIRESTORE_EMULATOR_HOST = host;
  const db = new Firestore({ projectId });
  afterThisTest(() => db.terminate());
  return db;
}

export async function start({ indexes = {}, ...options }: Options = {}) {
  const indexesFile = temporaryFile("indexes.json", JSON.stringify(indexes));
  const server = await startFirestore({ indexesFile, ...options });
  afterThisTest(() => server.stop());
  return { ...server, db: connect(server.host) };
}

export async function seed(db: Firestore, documents: Record<string, object>) {
  const batch = db.batch();
  for (const [path, data] of Object.entries(documents)) batch.set(db.doc(path), data);
  await batch.commit();
}

export const numbered = (collection: string, count: number) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${collection}/${n}`, { n }]));

export const ids = async (query: FirebaseFirestore.Query) =>
  (await query.get()).docs.map((document) => document.id);
