import type { Store } from "./store.js";

export interface State {
  licenseKey?: string;
  token?: string;
  /** The latest time that this machine's clock has shown since the server last answered. */
  seenAt?: number;
}

/** What the client remembers between runs. */
export class Cache {
  /** What the store would not take, held for this run so that a full disk locks nobody out. */
  private unsaved: State | undefined;

  constructor(private readonly store: Store) {}

  async load(): Promise<State> {
    try {
      return this.unsaved ?? { ...(JSON.parse((await this.store.load()) ?? "") as State) };
    } catch {
      return {};
    }
  }

  /** Throws only if a change of key cannot be stored, which the next run would miss. */
  async save(state: State): Promise<void> {
    try {
      await this.store.save(JSON.stringify(state));
      this.unsaved = undefined;
    } catch (error) {
      if (state.licenseKey !== (await this.load()).licenseKey) throw error;
      this.unsaved = state;
    }
  }
}
