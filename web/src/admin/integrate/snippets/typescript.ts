import { type Guide, installStep, quoted, startUpStep, type Target } from "./guide";

const pinned = ({ kid, x }: Target["publicKeys"][number]): string => `
    {
      kid: ${quoted(kid)},
      x: ${quoted(x)},
    },`;

const setUp = ({ url, slug, publicKeys }: Target): string => `import { homedir } from "node:os";
import { join } from "node:path";
import { Keyward, type Verdict } from "keyward-client";
import { fileStore, machineFingerprint, machineName } from "keyward-client/node";

export const license = new Keyward({
  url: ${quoted(url)},
  product: ${quoted(slug)},
  publicKeys: [${publicKeys.map(pinned).join("")}
  ],
  fingerprint: machineFingerprint(${quoted(slug)}),
  hostname: machineName(),
  store: fileStore(join(homedir(), ${quoted(`.${slug}`)}, "license.json")),
});`;

const STANDARD = {
  start: `export async function unlock(askForKey: (prompt: string) => Promise<string>): Promise<Verdict> {
  let verdict = await license.validate();`,
  end: "return verdict;",
};

const FLOATING = {
  start: `export async function unlock(
  askForKey: (prompt: string) => Promise<string>,
  onRenewal?: (verdict: Verdict) => void,
): Promise<Verdict> {
  // One renewal takes back a floating seat that lapsed while the program was closed.
  let verdict = await new Promise<Verdict>((resolve) => {
    const stop = license.keepAlive((first) => {
      stop();
      resolve(first);
    });
  });`,
  end: `license.keepAlive(onRenewal);
  return verdict;`,
};

function unlock({ name, feature, hasFloatingSeats }: Target): string {
  const { start, end } = hasFloatingSeats ? FLOATING : STANDARD;
  const forFeature =
    feature && `\n\nexport const hasPaidFeature = () => license.hasFeature(${quoted(feature)});`;
  return `${start}
  if (!verdict.valid && verdict.code !== "unreachable") {
    const key = await askForKey(${quoted(`${name}: `)} + verdict.message);
    verdict = await license.activate(key, { waitSeconds: 120 });
  }
  if (!verdict.valid) throw new Error(verdict.message);
  ${end}
}${forFeature ?? ""}`;
}

export const typescript: Guide = {
  id: "typescript",
  title: "TypeScript",
  steps: (target) => [
    installStep("npm install --install-links /path/to/keyward/clients/typescript"),
    {
      title: "Set it up",
      about: "Save this as license.ts. It is for Node, and for Electron's main process.",
      code: setUp(target),
    },
    startUpStep(target, unlock(target)),
  ],
};
