import { useKeyward } from "../support/keyward";
import { importFile } from "./support";

const keyward = useKeyward();

let shop;
beforeEach(async () => void (shop = await keyward.shop()));

const run = (csv, more?) => importFile(keyward, shop, csv, more);
const report = async (csv, more?) => (await run(csv, more)).body;
const many = (count) =>
  ["key,email", ...Array.from({ length: count }, (_, n) => `BULK-KEY-${n},u${n}@example.com`)].join(
    "\n",
  );

// An export's page holds 1,000.
const ROWS = 10_000;

test(`${ROWS} rows go in in one call, and all come out again page by page`, async () => {
  expect(await report(many(ROWS))).toMatchObject({ imported: ROWS, errors: [] });
  expect((await shop.validate(`BULK-KEY-${ROWS - 1}`)).body.valid).toBe(true);
  const emails = [];
  let cursor;
  do {
    const page = await keyward.ok("exportLicenses", { productId: shop.productId, cursor });
    emails.push(...page.csv.match(/u\d+@/g));
    cursor = page.nextCursor;
  } while (cursor);
  expect([emails.length, new Set(emails).size]).toEqual([ROWS, ROWS]);
});
