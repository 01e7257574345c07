/** A Firestore for `npm start` and the tests, which the real SDK reaches as it would an emulator. */
import { Databases } from "./database";
import { FaultInjector, type Faults } from "./faults";
import { readIndexFile } from "./index-file";
import { Journal } from "./journal";
import { CallMeter, type UsageMeter } from "./meter";
import type { Requests } from "./protocol";
import { type RpcCall, createHandlers, type Handlers, serve } from "./server";
import { createService } from "./service";

export type { CommitFault, FaultPlan, Faults } from "./faults";
export type { UsageMeter, Usage } from "./meter";

export interface FirestoreOptions {
  /** Without one, the data lives in memory only. */
  journalFile?: string;
  indexesFile: string;
  /** A free one by default. */
  port?: number;
}

export interface EmbeddedFirestore {
  /** "127.0.0.1:port", for FIRESTORE_EMULATOR_HOST. */
  host: string;
  meter: UsageMeter;
  faults: Faults;
  /** What the server at `host` runs, for a client in this process to call with no socket. */
  handlers: Handlers;
  /** The path of every document in one database, such as "projects/p/databases/d". It is neither metered nor subject to faults. */
  paths(database: string): string[];
  stop(): Promise<void>;
}

export async function startFirestore(options: FirestoreOptions): Promise<EmbeddedFirestore> {
  const indexes = await readIndexFile(options.indexesFile);
  const faults = new FaultInjector();
  const databases = new Databases(() => faults.lockTimes());
  const journal = options.journalFile
    ? await Journal.open(options.journalFile, (saved) => databases.of(saved.name).restore(saved))
    : undefined;
  const meter = new CallMeter();
  const service = createService({ databases, indexes, faults, journal });
  let stopping: Promise<void> | undefined;

  const answer = async ({ method, request, isCancelled }: RpcCall): Promise<object[]> => {
    const cost = meter.startCall();
    try {
      await faults.beforeCall();
      return stopping || isCancelled() ? [] : await service[method](request, cost);
    } finally {
      // Reads and errors wait too, so that no reply reveals a commit that a crash could undo.
      await journal?.settled();
      cost.close();
    }
  };

  try {
    const handlers = createHandlers(Object.keys(service) as (keyof Requests)[], answer);
    const server = await serve(options.port ?? 0, handlers);
    const stop = async (): Promise<void> => {
      server.close();
      databases.close();
      await journal?.close();
    };
    return {
      host: server.host,
      meter,
      faults,
      handlers,
      paths: (database) => databases.of(database).paths(),
      stop: () => (stopping ??= stop()),
    };
  } catch (error) {
    await journal?.close();
    throw error;
  }
}
