// Makes Node's `Buffer` a global. The CSV reader needs it as it loads, so import this first.
import { Buffer } from "buffer/";

Object.assign(globalThis, { Buffer });
