import fc from "fast-check";
import iconv from "iconv-lite";
import { planImport } from "../../src/features/import/parse/plan";
import { singlePartOf, splitFile, splitIntoParts } from "../../src/shared/csv/parts";
import { sendFile } from "../../src/shared/csv/report";
import { readSheet } from "../../src/shared/csv/sheet";
import { useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";

const keyward = useKeyward();

test("however a file is cut, each row meets the fate that it would in the whole", () => {
  const product = { id: 1, slug: "plugin", name: "Plugin", variants: [] };
  const line = fc.tuple(
    fc.constantFrom(
      "KEY-1",
      "key 1",
      "ＫＥＹー１",
      "KEY\u31641",
      "KEY-2",
      "ключ",
      "КЛЮЧ",
      "鍵",
      "-",
      "",
    ),
    fc.constantFrom("a@example.com", "b@example.com", "nobody"),
    fc.constantFrom("", "01/02/2099", "25/12/2099", "12/25/2099", "01-02-2099", "12-25-2099"),
    fc.constantFrom("", "a.example.com", "b.example.com"),
    fc.constantFrom("", "plugin", "plugin", "Other", "plugin,more"),
  );
  fc.assert(
    fc.property(
      fc.array(line, { maxLength: 12 }),
      fc.integer({ min: 1, max: 4 }),
      (lines, rows) => {
        const whole = singlePartOf(
          readSheet(["key,email,expires,site,product", ...lines].join("\n")).rows,
        );
        const steps = splitIntoParts(whole, { rows, characters: 400 }).flatMap((part) =>
          planImport(part, product),
        );
        expect(steps.sort((a, b) => a.row - b.row)).toEqual(planImport(whole, product));
      },
    ),
    { seed: 9, numRuns: 300 },
  );
});

test("a part holds 1,000 rows, or fewer if they are long", () => {
  const sizes = (count, cell) => {
    const lines = Array.from({ length: count }, (_, n) => `KEY-${n},${cell},unread`);
    const { parts } = splitFile(Buffer.from(["key,sites,notes", ...lines].join("\n")));
    return parts.map(({ rows }) => rows.length);
  };
  expect(sizes(2001, "")).toEqual([1000, 1000, 1]);
  expect(sizes(5, "x".repeat(200_000))).toEqual([2, 2, 1]);
});

test("parts keep the file's encoding, row numbers, date order and repeated keys", async () => {
  const { productId } = await keyward.shop();
  const csv = [
    "Licences as of today",
    "key;name;expires;site;notes",
    'KEY-0001;Анна;01/02/2099;a.example.com;"two\nlines"',
    "KEY-0002;Bo;;;",
    "",
    ...Array(1000).fill(";No key;;;"),
    "key 0001;Анна;01/02/2099;b.example.com;",
    "KEY-0002;Bo;25/12/2099;;",
  ].join("\r\n");
  const bytes = iconv.encode(csv, "windows-1251");
  const asWhole = { csvBase64: bytes.toString("base64"), encoding: "windows-1251", dryRun: true };
  const whole = await keyward.ok("importLicenses", { productId, ...asWhole });
  const { errors } = whole;

  const file = splitFile(bytes, "windows-1251");
  const results = await sendFile(file, (part) => keyward.ok("importLicenses", { productId, part }));

  expect([file.parts.length, file.ignoredColumns]).toEqual([2, ["notes"]]);
  expect(results).toMatchObject({ imported: 2, skipped: 1 });
  expect({ ...results, success: true, dryRun: true }).toEqual(whole);
  expect(errors.at(-1)).toEqual({
    row: 1007,
    message: expect.stringContaining("Row 4 has the same"),
  });
  expect((await keyward.ok("listLicenses", { productId })).licenses).toContainEqual(
    expect.objectContaining({
      name: "Анна",
      expiresAt: "2099-02-01T23:59:59Z",
      activationCount: 2,
    }),
  );
});

test("offset and limit pick rows from a whole file", async () => {
  const { productId } = await keyward.shop();
  const csv = "key\nKEY-0001\nKEY-0002\nTotal\nKEY-0003";
  expect(await keyward.ok("importLicenses", { productId, csv, offset: 1, limit: 2 })).toMatchObject(
    {
      imported: 1,
      errors: [{ row: 4 }],
      totalRows: 4,
    },
  );
});

test.each([
  [{ csv: "key", part: { rows: [] } }, "Exactly one"],
  [{ part: { rows: [{ row: 2, cells: { kee: "KEY-0001" } }] } }, "`part.rows.0.cells.kee`"],
  [{ part: { rows: [], dateOrders: { "/": "ymd" } } }, "`part.dateOrders./`"],
])("%j is refused", async (input, cause) => {
  const { productId } = await keyward.shop();
  const reply = await keyward.call("importLicenses", { productId, ...input }, asOperator);
  expect([outcome(reply), reply.body.error]).toEqual([
    "400 invalid_params",
    expect.stringContaining(cause),
  ]);
});
