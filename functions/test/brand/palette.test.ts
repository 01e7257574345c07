import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { contrast, paletteOf } from "../../src/shared/palette";

const css = readFileSync(join(__dirname, "../../../web/src/shared/styles/base.css"), "utf8");
const [light, dark] = css
  .split("@media")
  .map((part) =>
    Object.fromEntries([...part.matchAll(/--([\w-]+): (#\w{6})/g)].map((found) => found.slice(1))),
  );

const color = fc.nat(0xffffff).map((number) => `#${number.toString(16).padStart(6, "0")}`);
const examples = ["#ffffff", "#000000", "#ffff00", "#0000ff", "#777777"].map((each) => [each]);

test("contrast is WCAG's ratio", () => {
  expect(contrast("#000000", "#ffffff")).toBeCloseTo(21);
  expect(contrast("#ffffff", "#767676")).toBeCloseTo(4.54);
  expect(contrast("#0000ff", "#ffffff")).toBeCloseTo(8.59);
});

test.each([
  ["light", light],
  ["dark", dark],
])("any colour is readable on every background of the %s pages", (scheme, page) => {
  const backgrounds = ["page", "surface", "sunken", "good-wash", "warn-wash", "bad-wash"];
  const isReadable = (chosen) => {
    const { fill, onFill, text, wash } = paletteOf(chosen, scheme);
    const pairs = [
      [onFill, fill],
      ...backgrounds.map((name) => [text, page[name]]),
      ...[text, page.text, page.muted].map((ink) => [ink, wash]),
    ];
    return fill === chosen && pairs.every(([ink, paper]) => contrast(ink, paper) >= 4.5);
  };
  fc.assert(fc.property(color, isReadable), { seed: 2027, numRuns: 500, examples });
});

test("a colour that is readable is left as it is", () => {
  expect(paletteOf("#7a1f5c", "light").text).toBe("#7a1f5c");
  expect(paletteOf("#ffd400", "dark").text).toBe("#ffd400");
});
