export { Keyward } from "./client.js";
export { browserStore, memoryStore, randomFingerprint } from "./store.js";
export { verifyToken } from "./token.js";
export { Refused, Unreachable } from "./transport.js";
