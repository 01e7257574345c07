import fs from "node:fs";
import os from "node:os";
import {
  Keyward,
  memoryStore,
  messageFor,
  randomFingerprint,
  verifyToken,
} from "../../../clients/typescript/src";
import { fileStore, machineFingerprint } from "../../../clients/typescript/src/node";
import { Keyward as Released } from "../fixtures/clients-1.0/typescript";
import { describeClient } from "./behaviour";

const { readFileSync } = fs;
const spies = [];

function open(Client, { file, ...options }) {
  let ahead = 0;
  const client = new Client({
    ...options,
    fingerprint: options.fingerprint ?? machineFingerprint(options.product),
    store: fileStore(file),
    clock: () => Date.now() + ahead * 1000,
  });
  return Object.assign(client, { shift: (seconds) => (ahead = seconds) });
}

function inContainer(name) {
  spies.splice(0).forEach((spy) => spy.mockRestore());
  if (!name) return;
  const withoutId = (file, ...rest) =>
    /machine-id$/.test(file) ? "" : readFileSync(file, ...rest);
  spies.push(
    jest.spyOn(os, "hostname").mockReturnValue(name),
    jest.spyOn(fs, "readFileSync").mockImplementation(withoutId),
  );
}

function watchNetwork() {
  const spy = jest.spyOn(globalThis, "fetch");
  spy.mockClear();
  return () => spy.mock.calls.length;
}

describeClient({
  inContainer,
  watchNetwork,
  messageFor,
  open: (options) => open(Keyward, options),
  openReleased: (options) => open(Released, options),
  verify: async (token, expected) => (await verifyToken(token, expected)) !== undefined,
  fingerprint: machineFingerprint,
});

test("a browser's fingerprint is made once for each store", async () => {
  const store = memoryStore();
  const first = await randomFingerprint(store);
  expect([
    await randomFingerprint(store),
    first === (await randomFingerprint(memoryStore())),
  ]).toEqual([first, false]);
});
