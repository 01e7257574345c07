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
    /** Throws only if a change of key cannot be stored, which the next run would miss. */
    async save(state) {
        try {
            await this.store.save(JSON.stringify(state));
            this.unsaved = undefined;
        }
        catch (error) {
            if (state.licenseKey !== (await this.load()).licenseKey)
                throw error;
            this.unsaved = state;
        }
    }
}
