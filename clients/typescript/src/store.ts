/** Somewhere to keep one string between runs. */
export interface Store {
  load(): string | null | undefined | Promise<string | null | undefined>;
  save(text: string): void | Promise<void>;
  /** True for a fingerprint that may change while the store lasts. The first is then kept in it. */
  outlasts?(fingerprint: string, product: string): boolean;
}

export function memoryStore(): Store {
  let kept: string | undefined;
  return { load: () => kept, save: (text) => void (kept = text) };
}

export function browserStore(name: string): Store {
  return {
    load: () => localStorage.getItem(name),
    save: (text) => localStorage.setItem(name, text),
  };
}

/** For where a machine has no id that can be read, as in a browser: a random one, made once and kept. */
export async function randomFingerprint(store: Store): Promise<string> {
  const fingerprint = (await store.load()) || crypto.randomUUID();
  await store.save(fingerprint);
  return fingerprint;
}
