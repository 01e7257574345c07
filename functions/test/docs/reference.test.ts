import { readFileSync } from "node:fs";
import { REFERENCE_FILE } from "../../local/paths";
import { referencePage } from "../../local/reference";

test("the reference is current; `npm run docs` rewrites it", async () => {
  expect(readFileSync(REFERENCE_FILE, "utf8")).toBe(await referencePage());
});
