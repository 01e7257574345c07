export function memoryStore() {
    let kept;
    return { load: () => kept, save: (text) => void (kept = text) };
}
export function browserStore(name) {
    return {
        load: () => localStorage.getItem(name),
        save: (text) => localStorage.setItem(name, text),
    };
}
/** For where a machine has no id that can be read, as in a browser: a random one, made once and kept. */
export async function randomFingerprint(store) {
    const fingerprint = (await store.load()) || crypto.randomUUID();
    await store.save(fingerprint);
    return fingerprint;
}
