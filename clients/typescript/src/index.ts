export { Keyward, type Options, type Update } from "./client.js";
export { Refused, Unreachable } from "./errors.js";
export { messageFor } from "./messages.js";
export { browserStore, memoryStore, randomFingerprint, type Store } from "./store.js";
export { type Claims, type PublicKey, verifyToken } from "./token.js";
export type { Meter, Usage } from "./usage.js";
export type { Verdict } from "./verdict.js";
