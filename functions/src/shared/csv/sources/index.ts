import { plain, wordsOf } from "../columns";
import { edd } from "./edd";
import { envato } from "./envato";
import { freemius } from "./freemius";
import { gumroad } from "./gumroad";
import { keygen } from "./keygen";
import { lemonSqueezy } from "./lemon-squeezy";
import { lmfwc } from "./lmfwc";
import { paddle } from "./paddle";
import type { Source } from "./source";
import { wcApiManager } from "./wc-api-manager";

const MARKS_NEEDED = 3;

const ALL = {
  generic: { label: "Any other file" },
  edd,
  envato,
  freemius,
  gumroad,
  keygen,
  lemonsqueezy: lemonSqueezy,
  lmfwc,
  paddle,
  "wc-api-manager": wcApiManager,
};

export type SourceName = keyof typeof ALL;
export const SOURCES: Record<SourceName, Source> = ALL;
export const SOURCE_NAMES = Object.keys(SOURCES) as SourceName[];

export function recognise(titles: string[]): SourceName {
  const names = new Set(titles.map(plain));
  const marksOf = (name: SourceName): number =>
    wordsOf(SOURCES[name].marks).filter((mark) => names.has(mark)).length;
  const [best = "generic"] = SOURCE_NAMES.filter((name) => marksOf(name) >= MARKS_NEEDED).sort(
    (a, b) => marksOf(b) - marksOf(a),
  );
  return best;
}
