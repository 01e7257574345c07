/** What the client remembers between runs. */
export class Cache {
    store;
    /** What the store would not take, held for this run so that a full disk locks nobody out. */
    unsaved;
    constructor(store) {
        this.store = store;
    }
    async load() {
        try {
            return this.unsaved ?? { ...JSON.parse((await this.store.load()) ?? "") };
        }
        catch {
            return {};
        }
    }
    /** Throws only if a change of key or licence file cannot be stored, which the next run would miss. */
    async change(changes) {
        const before = await this.load();
        const state = { ...before, ...changes };
        try {
            await this.store.save(JSON.stringify(state));
            this.unsaved = undefined;
        }
        catch (error) {
            if (state.licenseKey !== before.licenseKey || state.licenseFile !== before.licenseFile)
                throw error;
            this.unsaved = state;
        }
    }
}
