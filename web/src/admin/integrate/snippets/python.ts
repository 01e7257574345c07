import { type Guide, installStep, quoted, startUpStep, type Target } from "./guide";

const pinned = ({ kid, x }: Target["publicKeys"][number]): string => `
    {
        "kid": ${quoted(kid)},
        "x": ${quoted(x)},
    },`;

const setUp = ({ url, slug, publicKeys, hasFloatingSeats }: Target): string =>
  `${hasFloatingSeats ? "from queue import Queue\n\n" : ""}from keyward import Keyward, machine_name

PUBLIC_KEYS = [${publicKeys.map(pinned).join("")}
]

license = Keyward(
    ${quoted(url)},
    ${quoted(slug)},
    PUBLIC_KEYS,
    ${quoted(`~/.${slug}/license.json`)},
    hostname=machine_name(),
)`;

const STANDARD = {
  start: `def unlock(ask_for_key):
    verdict = license.validate()`,
  end: "return verdict",
};

const FLOATING = {
  start: `def unlock(ask_for_key, on_renewal=None):
    # One renewal takes back a floating seat that lapsed while the program was closed.
    verdicts = Queue()
    stop = license.keep_alive(verdicts.put)
    verdict = verdicts.get()
    stop()`,
  end: `license.keep_alive(on_renewal)
    return verdict`,
};

function unlock({ name, feature, hasFloatingSeats }: Target): string {
  const { start, end } = hasFloatingSeats ? FLOATING : STANDARD;
  const forFeature =
    feature && `\n\n\ndef has_paid_feature():\n    return license.has_feature(${quoted(feature)})`;
  return `${start}
    if not verdict.valid and verdict.code != "unreachable":
        key = ask_for_key(${quoted(`${name}: `)} + verdict.message)
        verdict = license.activate(key, wait_seconds=120)
    if not verdict.valid:
        raise SystemExit(verdict.message)
    ${end}${forFeature ?? ""}`;
}

export const python: Guide = {
  id: "python",
  title: "Python",
  steps: (target) => [
    installStep("pip install /path/to/keyward/clients/python"),
    {
      title: "Set it up",
      about: "Save this as licensing.py. It needs Python 3.9 or later.",
      code: setUp(target),
    },
    startUpStep(target, unlock(target)),
  ],
};
