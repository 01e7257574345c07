import type { Store } from "./store.js";

export interface State {
  licenseKey?: string | undefined;
  token?: string | undefined;
  /** The token of an installed licence file. */
  licenseFile?: string | undefined;
  /** When the newest licence file that was ever installed was signed. */
  fileIssuedAt?: number | undefined;
  /** The latest time that this machine's clock has shown since the server last vouched for it. */
  seenAt?: number | undefined;
  /** The first fingerprint of a machine that has no lasting id. */
  fingerprint?: string | undefined;
}

/** What the client remembers between runs. */
export class Cache {
  private readonly store: Store;
  /** What the store would not take, held for this run so that a full disk locks nobody out. */
  private unsaved: State | undefined;

  constructor(store: Store) {
    this.store = store;
  }

  async load(): Promise<State> {
    try {
      return this.unsaved ?? { ...(JSON.parse((await this.store.load()) ?? "") as State) };
    } catch {
      return {};
    }
  }

  /** Throws only if a change of key or licence file cannot be stored, which the next run would miss. */
  async change(changes: State): Promise<void> {
    const before = await this.load();
    const state = { ...before, ...changes };
    try {
      await this.store.save(JSON.stringify(state));
      this.unsaved = undefined;
    } catch (error) {
      if (state.licenseKey !== before.licenseKey || state.licenseFile !== before.licenseFile)
        throw error;
      this.unsaved = state;
    }
  }
}
