import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { ROOT } from "../../local/paths";

/** The fixtures are frozen copies, whose links led somewhere when they were made. */
const SKIPPED = /^(\..*|node_modules|fixtures)$/;

function pagesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (SKIPPED.test(entry.name)) return [];
    if (entry.isDirectory()) return pagesIn(path);
    return entry.name.endsWith(".md") ? [path] : [];
  });
}

const withoutBlocks = (text) => text.replace(/^ *```[^]*?^ *```$/gm, "");

/** GitHub's rule: lower case, no punctuation, a hyphen for each space, and a number on a repeat. */
function anchorsOf(text) {
  const anchors = new Set();
  for (const [, heading] of withoutBlocks(text).matchAll(/^#{1,6} +(.+)$/gm)) {
    const words = heading.replace(/\]\(.*?\)/g, "").toLowerCase();
    const slug = words.replace(/[^\p{L}\p{N}_ -]/gu, "").replaceAll(" ", "-");
    let anchor = slug;
    for (let n = 1; anchors.has(anchor); n++) anchor = `${slug}-${n}`;
    anchors.add(anchor);
  }
  return anchors;
}

/** The targets of inline links, images and link definitions, but for those on other sites. */
function linksOf(text) {
  const prose = withoutBlocks(text).replace(/`[^`\n]*`/g, "");
  const found = prose.matchAll(/(?:\]\(|^\[[^\]]+\]: +)([^\s)]+)/gm);
  return [...found].map(([, target]) => target).filter((target) => !/^\w+:/.test(target));
}

function brokenLinks(page, text = readFileSync(page, "utf8")) {
  return linksOf(text).filter((link) => {
    const [path, anchor] = link.split("#").map(decodeURIComponent);
    const target = path ? resolve(dirname(page), path) : page;
    if (!existsSync(target)) return true;
    if (anchor === undefined || !target.endsWith(".md")) return false;
    return !anchorsOf(path ? readFileSync(target, "utf8") : text).has(anchor);
  });
}

test("every relative link and anchor in the project's Markdown resolves", () => {
  const pages = pagesIn(ROOT);
  expect(pages).toContain(join(ROOT, "docs", "start", "first-sale.md"));
  const broken = pages.flatMap((page) =>
    brokenLinks(page).map((link) => `${relative(ROOT, page)}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("a missing file or heading is found, and code is not taken for a link", () => {
  const text = [
    "## What a file's `name` says",
    "## Limits",
    "## Limits",
    "[a](#what-a-files-name-says) [b](#limits-1) [c](docs/start/first-sale.md#what-next) [d](LICENSE)",
    "[e](https://example.com/none) `[f](none.md)`",
    "```sh\n# A comment\n[g](none.md)\n```",
    "[h](#a-comment) ![i](docs/none.png) [`j`](docs/start/first-sale.md#none)",
    "[k]: docs/none.md",
  ].join("\n");
  expect(brokenLinks(join(ROOT, "README.md"), text)).toEqual([
    "#a-comment",
    "docs/none.png",
    "docs/start/first-sale.md#none",
    "docs/none.md",
  ]);
});
