import iconv from "iconv-lite";
import { runMaintenance } from "../../src/features/ops/maintenance/run-maintenance";
import { failCommits } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { mailTo } from "../support/mail";
import { atOnce, outcome } from "../support/outcomes";
import { expectNoWrites } from "../support/writes";
import { importFile } from "./support";

const keyward = useKeyward();

const CLEAN = `license_key,email,name,status,expires,activation_limit,sites
old_a1b2c3d4e5,zoe@example.com,Zoë O’Neil,active,2099-06-26,3,https://a.example.com|b.example.com
OLD-2222-BBBB,bo@example.com,Bo,revoked,,1,
OLD-3333-CCCC,cy@example.com,Cy,expired,2020-01-31,unlimited,
`;
const IMPORTED = [
  { email: "bo@example.com", status: "cancelled", expiresAt: null, activationLimit: 1 },
  {
    email: "cy@example.com",
    status: "expired",
    expiresAt: "2020-01-31T23:59:59Z",
    activationLimit: null,
  },
  {
    name: "Zoë O’Neil",
    status: "active",
    expiresAt: "2099-06-26T23:59:59Z",
    activationLimit: 3,
    activationCount: 2,
  },
];

let shop;
beforeEach(async () => void (shop = await keyward.shop()));

const run = (csv, more?) => importFile(keyward, shop, csv, more);
const report = async (csv, more?) => (await run(csv, more)).body;
const listed = () => keyward.ok("listLicenses", { productId: shop.productId });
const licenses = async () =>
  (await listed()).licenses.sort((a, b) => String(a.email).localeCompare(b.email));
const many = (count) =>
  ["key,email", ...Array.from({ length: count }, (_, n) => `BULK-KEY-${n},u${n}@example.com`)].join(
    "\n",
  );

test("customers' keys keep working, on their sites", async () => {
  expect(await report(CLEAN)).toMatchObject({ imported: 3, skipped: 0, errors: [] });
  expect(
    (await shop.validate(" OLD_A1B2C3D4E5\n", { siteUrl: "http://www.b.example.com/" })).body,
  ).toMatchObject({ valid: true, alreadyActivated: true });
  expect((await shop.validate("OLD-2222-BBBB")).body.code).toBe("license_cancelled");
});

test.each([
  ["clean", CLEAN],
  ["UTF-8 with a mark and CRLF", Buffer.from(`\ufeff${CLEAN.replaceAll("\n", "\r\n")}`)],
  ["UTF-16 with tabs", iconv.encode(CLEAN.replaceAll(",", "\t"), "utf-16")],
  ["UTF-16 big-endian with no mark", iconv.encode(CLEAN, "utf-16be")],
  [
    "Windows-1252 with semicolons",
    iconv.encode(`sep=;\n${CLEAN.replaceAll(",", ";")}`, "windows-1252"),
  ],
  [
    "titled, with empty rows",
    `Licences, as of today\n,,,\n\n${CLEAN.replaceAll("\n", "\n,,,,,,\n\n")}`,
  ],
  [
    "other column names",
    CLEAN.replace(
      /.*/,
      "Licence Key, E-mail Address, Customer Name, State, Valid Until, Max Activations, Domains",
    ),
  ],
  [
    "other dates",
    CLEAN.replace("2099-06-26", '"June 26, 2099"').replace("2020-01-31", "31.01.2020"),
  ],
])("a file that is %s gives the same licences", async (_, csv) => {
  expect(await report(csv)).toMatchObject({ imported: 3, errors: [], ignoredColumns: [] });
  expect(await licenses()).toMatchObject(IMPORTED);
});

test("a dry run reports the same, and changes nothing", () =>
  expectNoWrites(keyward, async () => {
    expect(await report(CLEAN, { dryRun: true })).toMatchObject({
      imported: 3,
      skipped: 0,
      dryRun: true,
    });
  }));

test("each bad row gets its number and cause, and the good ones go in", async () => {
  const rows = [
    ["GOOD-0001,a@example.com,,,,,"],
    [",b@example.com,,,,,", "key is missing"],
    ["KEY-2,not-an-email,,,,,", "email"],
    ["KEY-3,c@example.com,,zombie,,,", "status"],
    ["KEY-4,c@example.com,,,2027-02-30,,", "expiry date"],
    ["KEY-5,c@example.com,,,01/02/2027,,", /ambiguous.*dateOrder/],
    ["KEY-6,c@example.com,,,,2.5,", "activation limit"],
    ["KEY-7,c@example.com,,,,,ftp://x", "site"],
    ["1.23457E+15,c@example.com,,,,,", "rounded"],
    ["Total,,,,,12,", "a total"],
    ["good 0001,other@example.com,,,,,", "Row 2 has the same"],
    ["KEY-8,c@example.com,Smith, Ann,active,2099-01-01,1,a.example.com", "more cells"],
  ];
  const errors = rows.flatMap(([, cause], at) =>
    cause ? [{ row: at + 2, message: expect.stringMatching(cause) }] : [],
  );
  expect(
    await report([CLEAN.split("\n")[0], ...rows.map(([row]) => row)].join("\n")),
  ).toMatchObject({ imported: 1, errors });
});

test("dateOrder settles an ambiguous date", async () => {
  await run("key,expires\nKEY-0001,01/02/2099", { dateOrder: "mdy" });
  expect(await licenses()).toMatchObject([{ expiresAt: "2099-01-02T23:59:59Z", email: null }]);
});

test.each([
  ["email,name\na@example.com,Ann", "key column"],
  ['key,name\nKEY-1,Ann\nKEY-2,"Bo\nKEY-3,Cy', "Row 3"],
  [Buffer.from("PK\x03\x04rest"), "workbook"],
  [iconv.encode("key,name\nKEY-1,Анна", "windows-1251"), "set `encoding`"],
  [Buffer.concat([Buffer.from("key,name\nKEY-1,Zoë"), Buffer.of(0xff)]), "not clean UTF-8"],
])("a file that cannot be read is refused whole: %#", async (csv, cause) => {
  const reply = await run(csv);
  expect([outcome(reply), reply.body.error, await licenses()]).toEqual([
    "400 invalid_csv",
    expect.stringContaining(cause),
    [],
  ]);
});

test("encoding settles another code page, and a limit may be spelled as a spreadsheet does", async () => {
  await run(iconv.encode("key;name;seats\nKEY-0001;Анна;1.2E+03", "windows-1251"), {
    encoding: "windows-1251",
  });
  expect(await licenses()).toMatchObject([{ name: "Анна", activationLimit: 1200 }]);
});

test("of a file with several products, only this product's rows go in", async () => {
  const csv = `key,product\nKEY-0001,${shop.product.slug}\nKEY-0002,Other\nKEY-0003,PLUGIN`;
  expect(await report(csv)).toMatchObject({
    imported: 2,
    errors: [{ row: 3, message: expect.stringContaining("several products") }],
  });
  expect((await report("key,product\nKEY-0004,Its old name")).imported).toBe(1);
});

test("one row for each activation makes one licence", async () => {
  const csv =
    "key,email,site\nKEY-0001,a@example.com,a.example.com\nKEY-0001,a@example.com,b.example.com\nKEY-0001,a@example.com,www.b.example.com";
  expect(await report(csv)).toMatchObject({ imported: 1, skipped: 2 });
  expect(await licenses()).toMatchObject([{ activationCount: 2 }]);
});

test("importing again, even at once, after a rotation or after an erasure, adds nothing", async () => {
  const replies = await atOnce(3, () => report(CLEAN));
  expect(replies.map(({ imported }) => imported).sort()).toEqual([0, 0, 3]);
  await keyward.ok("rotateKey", { creatorId: shop.creatorId, licenseKey: "old_a1b2c3d4e5" });
  await keyward.ok("privacyErase", { creatorId: shop.creatorId, email: "cy@example.com" });
  expect(await report(CLEAN)).toMatchObject({ imported: 0, skipped: 3, errors: [] });
  expect(outcome(await shop.validate("old_a1b2c3d4e5"))).toBe("404 license_not_found");
});

test("no email is sent, not even a reminder that is due", async () => {
  await run(
    `key,email,expires\nKEY-0001,soon@example.com,${new Date(Date.now() + 86_400_000).toISOString()}`,
  );
  await runMaintenance();
  expect([await licenses(), await mailTo(keyward, "soon@example.com")]).toMatchObject([
    [{ status: "active" }],
    [],
  ]);
});

test("importing another creator's key neither reveals nor breaks it", async () => {
  const other = await keyward.shop();
  const { key } = await other.license({ activationLimit: 7 });
  expect(await report(`key,status\n${key},cancelled`)).toMatchObject({
    imported: 1,
    skipped: 0,
    errors: [],
  });
  expect((await other.validate(key)).body).toMatchObject({ valid: true, activationLimit: 7 });
});

test("a body may be 10 MB", async () => {
  expect(outcome(await run(`key,notes\nKEY-0001,${"x".repeat(2_000_000)}`))).toBe("200");
  expect(outcome(await run("x".repeat(11_000_000)))).toBe("413 payload_too_large");
});

describeEmbedded("after an interruption", () => {
  test("a second run imports just the rest", async () => {
    let batches = 0;
    failCommits(keyward, (paths) => paths.length > 50 && ++batches > 1);
    expect(outcome(await run(many(200)))).toBe("503 service_unavailable");
    keyward.firestore.faults.clear();
    const stored = (await listed()).total;
    expect([stored > 0, stored < 200]).toEqual([true, true]);
    expect(await report(many(200))).toMatchObject({ imported: 200 - stored, skipped: stored });
    expect((await listed()).total).toBe(200);
  });
});
