import { spawn } from "node:child_process";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ROOT } from "../local/paths";
import { describeClient } from "../test/clients/behaviour";
import { unique } from "../test/support/shop";

let python, results;

beforeAll(() => {
  const env = {
    ...process.env,
    PYTHONPATH: join(ROOT, "clients/python"),
    PYTHONDONTWRITEBYTECODE: "1",
    no_proxy: "*",
  };
  python = spawn(process.env.PYTHON ?? "python3", [join(__dirname, "python-driver.py")], {
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  results = createInterface(python.stdout)[Symbol.asyncIterator]();
});
afterAll(() => void python.kill());

async function ask(...call) {
  python.stdin.write(`${JSON.stringify(call)}\n`);
  const { result, error } = JSON.parse((await results.next()).value);
  if (error) throw new Error(error);
  return result;
}

const inCamelCase = (verdict) =>
  Object.fromEntries(
    Object.entries(verdict).map(([name, value]) => [
      name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()),
      value,
    ]),
  );

async function open(which, { url, product, publicKeys, file, fingerprint, hostname }) {
  const name = unique("client");
  await ask("open", which, name, url, product, publicKeys, file, fingerprint, hostname);
  const method =
    (its) =>
    (...args) =>
      ask("call", name, its, ...args);
  const verdictOf = (its, ...args) => method(its)(...args).then(inCamelCase);
  return {
    activate: (key, options = {}) => verdictOf("activate", key, ...Object.values(options)),
    validate: ({ refresh = false } = {}) => verdictOf("validate", refresh),
    installLicenseFile: (text) => verdictOf("install_license_file", text),
    recordUsage: (meter, amount = 1, { idempotencyKey } = {}) =>
      verdictOf("record_usage", meter, amount, idempotencyKey),
    meters: async () => (await method("meters")()).map(inCamelCase),
    requestCode: method("request_code"),
    licenseKey: method("license_key"),
    fingerprint: method("fingerprint"),
    deactivate: method("deactivate"),
    hasFeature: method("has_feature"),
    checkUpdate: method("check_update"),
    shift: (seconds) => ask("shift", name, seconds),
    keepAlive: () => ask("keep_alive", name).then(() => () => ask("stop", name)),
  };
}

describeClient({
  inContainer: (name) => ask("in_container", name),
  async watchNetwork() {
    const before = await ask("connections");
    return async () => (await ask("connections")) - before;
  },
  messageFor: (code) => ask("message_for", code),
  open: (options) => open("current", options),
  openReleased: (options) => open("released", options),
  verify: (token, { keys, product, seat, nonce, now }) =>
    ask("verify", token, keys, product, seat, nonce, now),
  fingerprint: (product) => ask("fingerprint", product),
});
