import { splitFile } from "../../src/shared/csv/parts";
import { sendFile } from "../../src/shared/csv/report";
import { useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";
import * as files from "./exports";

const { FAR, PAST } = files;
const keyward = useKeyward();
let shop;
beforeEach(async () => void (shop = await keyward.shop()));

const call = (input) =>
  keyward.call("importLicenses", { productId: shop.productId, ...input }, asOperator);
const run = async (csv, more = {}) => (await call({ csv, ...more })).body;
const check = (csv, more = {}) => run(csv, { dryRun: true, ...more });
const warned = ({ warnings }) => warnings.map(({ column }) => column);
const stored = async (licenseKey) =>
  (await keyward.ok("getLicense", { creatorId: shop.creatorId, licenseKey })).license;

test("Gumroad: what was refunded, disabled, disputed or ended stops, and the rest is kept", async () => {
  await shop.variant({ activationLimit: 2 });
  const rows = [
    [{ State: "CA" }, { status: "active", email: "una@example.com", activationLimit: 1 }],
    [{ "Buyer Email": "" }, { email: "una@example.com" }],
    [{ "Refunded?": "1", "Fully Refunded?": "1" }, { status: "suspended" }],
    [{ "Refunded?": "1", "Partial Refund ($)": "5" }, { status: "active" }],
    [{ "License Key Enabled?": "0" }, { status: "suspended" }],
    [{ "Disputed?": "1" }, { status: "suspended" }],
    [{ "Disputed?": "1", "Dispute Won?": "1" }, { status: "active" }],
    [
      { Recurrence: "monthly", "Subscription End Date": "2020-12-31" },
      { status: "expired", expiresAt: PAST.iso },
    ],
    [{ Variants: "(Pro)", Quantity: "5" }, { activationLimit: 10 }],
    [{ "Giftee Email": "friend@example.com" }, { email: "friend@example.com", name: null }],
  ];
  const expected = rows.map(([, license]) => license);
  expect(await run(files.gumroad(...rows.map(([row]) => row)))).toMatchObject({
    source: "gumroad",
    columns: { key: "License Key", expires: "Subscription End Date" },
    imported: 10,
    byStatus: { active: 6, suspended: 3, expired: 1 },
    preview: expected,
    variantValues: [{ value: "Pro", rows: 1, variant: "Pro" }],
    warnings: [],
    errors: [],
  });
  expect(await Promise.all(rows.map((_, at) => stored(`GUM-000${at}`)))).toMatchObject(expected);
});

test("Gumroad: a running membership and an unknown variant are warned of", async () => {
  const reply = await check(files.gumroad({ Recurrence: "yearly" }, { Variants: "(Gold)" }));
  expect([reply.imported, warned(reply)]).toEqual([2, ["Recurrence", "Variants"]]);
});

test.each([
  [
    "lmfwc",
    files.lmfwc,
    ["status", "valid_for"],
    [
      { expiresAt: FAR.iso, activationLimit: 3 },
      { status: "active", activationLimit: null },
      { status: "expired", expiresAt: PAST.iso },
    ],
  ],
  [
    "envato",
    files.envato,
    ["license", "license"],
    [{ licenseKey: "ENV-0001", expiresAt: null }, { licenseKey: "ENV-0002" }],
  ],
  [
    "freemius",
    files.freemius,
    [],
    [
      { activationLimit: 5, expiresAt: FAR.iso },
      { activationLimit: null },
      { status: "cancelled" },
    ],
  ],
  [
    "wc-api-manager",
    files.wcApiManager,
    ["master_api_key"],
    [
      { licenseKey: "ORDER-0001", status: "active", activationLimit: 10 },
      { status: "expired", expiresAt: PAST.iso },
      { status: "active", expiresAt: null },
    ],
  ],
  [
    "lemonsqueezy",
    files.lemonSqueezy,
    [],
    [{ status: "active", name: "Una Buyer", activationLimit: null }, { status: "suspended" }],
  ],
  [
    "keygen",
    files.keygen,
    [],
    [
      { status: "active", name: null, activationLimit: null },
      { status: "suspended", activationLimit: 3 },
    ],
  ],
  ["paddle", files.paddle, [], [{ licenseKey: "PADDLE-0001", email: "una@example.com" }]],
])("%s is recognised and read, whole or in parts", async (source, csv, warnings, preview) => {
  const whole = await check(csv);
  expect(whole).toMatchObject({ source, preview, errors: [] });
  expect(warned(whole)).toEqual(warnings);
  const send = async (part) => (await call({ part, dryRun: true })).body;
  expect(whole).toEqual({
    ...(await sendFile(splitFile(Buffer.from(csv)), send)),
    success: true,
    dryRun: true,
  });
});

test("EDD: sites keep their folders, and tiers are found by price id", async () => {
  shop = await keyward.shop({ seatPerFolder: true });
  await shop.variant({ externalIds: { eddPriceId: 2 } });
  await run(files.edd({}));
  expect(await stored("EDD-0000")).toMatchObject({
    variantName: "Pro",
    activationLimit: 3,
    activationCount: 2,
  });
  const isSeated = async (siteUrl) =>
    (await shop.validate("EDD-0000", { siteUrl })).body.alreadyActivated;
  expect([await isSeated("b.example.com/shop"), await isSeated("b.example.com/blog")]).toEqual([
    true,
    false,
  ]);
  expect(Object.values(await keyward.dump())).toContainEqual(
    expect.objectContaining({
      productId: shop.productId,
      externalIds: { licenseId: 1, customerId: 8, orderId: null, orderItemId: null },
    }),
  );
});

test("a part may name its machines", async () => {
  const machines = [{ fingerprint: "one", hostname: "Una's\nlaptop", activatedAt: PAST.iso }];
  await call({
    source: "lemonsqueezy",
    part: { rows: [{ row: 1, cells: { key: "KEY-0001" }, machines }] },
  });
  const { id: licenseId, activationLimit } = await stored("KEY-0001");
  expect([
    activationLimit,
    (await keyward.ok("listActivations", { licenseId })).activations,
  ]).toMatchObject([
    null,
    [{ machineFingerprint: "one", hostname: "Una's laptop", activatedAt: PAST.iso }],
  ]);
});

test("a product's rows are matched by name, or picked by name or id", async () => {
  const csv = files.gumroad({}, { "Item Name": "Theme", "Product ID": "asdfg" });
  expect(await check(csv)).toMatchObject({
    preview: [{ row: 2 }],
    errors: [{ row: 3, message: expect.stringContaining("productValue") }],
    productValues: [
      { value: "Plugin", rows: 1 },
      { value: "Theme", rows: 1 },
    ],
  });
  for (const productValue of ["theme", "asdfg"])
    expect(await check(csv, { productValue })).toMatchObject({
      preview: [{ row: 3 }],
      leftOut: 1,
      errors: [],
    });
  expect(warned(await check(csv, { productValue: "Typo" }))).toEqual(["product"]);
});

test("the seller's source, columns and variants come before what is detected", async () => {
  await shop.variant({ activationLimit: 7 });
  const csv = "Schlüssel,Stufe,name,Plätze\nKEY-0001,Gold,x,\nKEY-0002,Blech,x,";
  const columns = { key: "Schlüssel", variant: "Stufe", name: null };
  const variants = { gold: "Pro", Blech: null };
  expect((await check(csv, { columns, variants })).preview).toMatchObject([
    { variant: "Pro", activationLimit: 7, name: null },
    { variant: null, activationLimit: 1 },
  ]);
  const asKeygen = await check(csv, {
    source: "keygen",
    columns: { ...columns, limit: "Plätze" },
    variants,
  });
  expect(asKeygen.preview[0].activationLimit).toBeNull();
});

test.each([
  [{ columns: { email: "Post" } }, "`columns.email`"],
  [{ variants: { a: "Nope" } }, "`variants`"],
  [{ source: "fastspring" }, "`source`"],
])("%j is refused", async (more, cause) => {
  const reply = await call({ csv: "key\nKEY-0001", ...more });
  expect([outcome(reply), reply.body.error]).toEqual([
    "400 invalid_params",
    expect.stringContaining(cause),
  ]);
});

test("values that repeat, or read as words, are never keys", async () => {
  const keysOf = async (csv) => (await check(csv)).preview?.map(({ licenseKey }) => licenseKey);
  expect(await keysOf("license,code\nGold,KEY-1\nSilver,KEY-2")).toEqual(["KEY-1", "KEY-2"]);
  expect(await keysOf("license,code\nT-1,KEY-1\nT-1,KEY-2")).toEqual(["KEY-1", "KEY-2"]);
  expect(await keysOf("key\nRegular License\nN/A\nPRO-001")).toEqual(["PRO-001"]);
  expect(await keysOf("code,site\nKEY-1,a.example.com\nKEY-1,b.example.com")).toEqual(["KEY-1"]);
  expect(
    outcome(await call({ csv: "code,email\nSAVE10,a@example.com\nSAVE10,b@example.com" })),
  ).toBe("400 invalid_csv");
});

test.each([
  ["Order Status", "complete", true],
  ["Was Refunded", "yes", true],
  ["Was Refunded", "no", false],
  ["Is Active", "0", true],
  ["Access Ends", "2027-01-01", true],
  ["Devices Allowed", "3", true],
  ["Remark", "refunded", true],
  ["Remark", "a good customer", false],
  ["Subscription", "sub_01h04vsc0qhwtsbsxh3422wjs4", false],
])("an unread %s of %s is warned of: %s", async (title, value, isWarned) => {
  const reply = await check(`key,${title}\nKEY-0001,${value}`);
  expect([reply.ignoredColumns, warned(reply)]).toEqual([[title], isWarned ? [title] : []]);
});

test("a flag or a count may be written with a point", async () => {
  const row = { "License Key Enabled?": "1.0", "Fully Refunded?": "1.0", Quantity: "2.0" };
  expect((await check(files.gumroad(row))).preview).toMatchObject([
    { status: "suspended", activationLimit: 2 },
  ]);
});

test("a postal state is no status", async () => {
  expect(await check("key,city,state\nKEY-0001,Reno,NV")).toMatchObject({
    imported: 1,
    errors: [],
  });
});

test("errors with one cause are one group", async () => {
  const rows = Array.from({ length: 200 }, (_, n) => `KEY-${n},nobody${n},`);
  const { errorGroups } = await check(["key,email,status", ...rows, "KEY-X,,zombie"].join("\n"));
  expect(errorGroups.map(({ message, rows }) => [message, rows.length])).toEqual([
    ['The email "…" is not an email address.', 200],
    [expect.stringContaining('"zombie"'), 1],
  ]);
});
