export { Keyward } from "./client.js";
export { Refused, Unreachable } from "./errors.js";
export { messageFor } from "./messages.js";
export { browserStore, memoryStore, randomFingerprint } from "./store.js";
export { verifyToken } from "./token.js";
