// The rule alone. Nothing here opens a connection or looks up a name.
import fc from "fast-check";
import { MAX_URL_LENGTH, mayConnect, urlProblem } from "../../src/core/outbox/webhooks/address";
import { withEnvironment } from "../rate-limit/support";

const deployed = (work) => withEnvironment({ KEYWARD_LOCAL: undefined }, work);
const local = (work) => withEnvironment({ KEYWARD_LOCAL: "true" }, work);
const SEEDED = { seed: 1, numRuns: 500 };

const LOOPBACK = `127.0.0.1 127.9.9.9 127.1 2130706433 0x7f.1 0177.0.0.1 ①②⑦.0.0.1 127.0.0.1.
  [::1] [0:0:0:0:0:0:0:1] localhost LOCALHOST. shop.localhost`.split(/\s+/);
const PRIVATE = `0 0.0.0.0 10.0.0.1 012.1 167772161 172.31.255.255 192.168.1.1 169.254.169.254
  100.64.0.1 198.18.0.1 192.0.2.1 224.0.0.1 255.255.255.255 [::] [fe80::1] [fec0::1] [fc00::1]
  [fd20:ce::254] [ff02::1] [2001:db8::1] [100::1] [4000::1] [::ffff:127.0.0.1] [::127.0.0.1]
  intranet intranet. printer.local metadata.google.internal nas.home.arpa`.split(/\s+/);
const PUBLIC =
  `example.com example.com:8443 bücher.example localhost.example.com internal.example.com
  172.32.0.1 100.128.0.1 11.0.0.1 [2600::1] [2a00:1:2:3:4:5:6:7]`.split(/\s+/);

describe.each([
  ["deployed", deployed],
  ["local", local],
])("%s", (_, within) => {
  test.each(PUBLIC)("%s is allowed, with HTTPS alone", (host) =>
    within(() => {
      expect(urlProblem(`https://${host}/hooks?shop=1`)).toBeUndefined();
      expect(urlProblem(`http://${host}/hooks`)).toMatch(/https:/);
    }),
  );

  test.each(PRIVATE)("%s is refused", (host) =>
    within(() => {
      expect(urlProblem(`https://${host}/`)).toMatch(/public internet/);
      expect(urlProblem(`http://${host}/`)).toMatch(/https:/);
    }),
  );

  test.each([
    ["", /complete/],
    ["example.com/hooks", /complete/],
    ["ftp://localhost/", /https:/],
    ["file:///hooks", /https:/],
    ["https://ann@example.com/", /user name or password/],
    ["https://:secret@example.com/", /user name or password/],
    ["https://10.0.0.1\\@example.com/", /public internet/],
  ])("%j is refused with its reason", (url, reason) =>
    within(() => expect(urlProblem(url)).toMatch(reason)),
  );

  test("IPv4 is refused inside IPv6, however it is wrapped", () =>
    within(() => {
      const half = fc.integer({ min: 2, max: 0xffff }).map((part) => part.toString(16));
      const wrapped = fc.property(half, half, (high, low) => {
        const v4 = `${high}:${low}`;
        const forms = [
          ...["::", "::ffff:", "::ffff:0:", "64:ff9b::", "64:ff9b:1::"].map((start) => start + v4),
          ...["2001:0:1:2:3:4:", "2600::5efe:", "2600::200:5efe:"].map((start) => start + v4),
          `2002:${v4}::1`,
        ];
        expect(forms.filter((address) => mayConnect("https:", address))).toEqual([]);
      });
      fc.assert(wrapped, SEEDED);
    }));

  test.each(["", "example.com", "0x0b.1", "fe80::1%eth0", "::ffff:10.0.0.1", "::11.0.0.1"])(
    "a look-up's answer of %j is refused",
    (address) => within(() => expect(mayConnect("https:", address)).toBe(false)),
  );
});

test.each(LOOPBACK)("%s is allowed to a local server alone", async (host) => {
  const problems = () => ["https", "http"].map((scheme) => urlProblem(`${scheme}://${host}:9/`));
  await local(() => expect(problems()).toEqual([undefined, undefined]));
  await deployed(() => expect(problems()).toEqual([expect.any(String), expect.any(String)]));
});

test("an IPv4 address gets one verdict in every spelling", () =>
  deployed(() => {
    const agrees = fc.property(fc.ipV4(), (address) => {
      const octets = address.split(".").map(Number);
      const whole = octets.reduce((sum, octet) => sum * 256 + octet);
      const octal = octets.map((octet) => `0${octet.toString(8)}`).join(".");
      for (const host of [address, whole, `0x${whole.toString(16)}`, octal])
        expect(!urlProblem(`https://${host}/`)).toBe(mayConnect("https:", address));
    });
    fc.assert(agrees, SEEDED);
  }));

test("a URL's length has a limit", () => {
  const longest = "https://example.com/".padEnd(MAX_URL_LENGTH, "a");
  expect(urlProblem(longest)).toBeUndefined();
  expect(urlProblem(`${longest}a`)).toMatch(/at most 2000/);
});
