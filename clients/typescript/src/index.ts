export { Keyward, type Options, type Update, type Verdict } from "./client.js";
export { browserStore, memoryStore, randomFingerprint, type Store } from "./store.js";
export { type Claims, type PublicKey, verifyToken } from "./token.js";
export { Refused, Unreachable } from "./transport.js";
