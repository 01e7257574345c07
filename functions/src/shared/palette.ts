// A seller's colour, made readable. Pure, and shared with the pages. Colours are `#rrggbb`.

/** WCAG 2's level AA for small text. */
const READABLE = 4.5;
const STEPS = 50;
const [WHITE, BLACK] = ["#ffffff", "#000000"];

/** `hardest` is harder to read on than any background of that scheme's pages, the wash included. */
const SCHEMES = {
  light: { surface: WHITE, tint: 0.1, hardest: "#e4e4e4", ink: BLACK },
  dark: { surface: "#17171e", tint: 0.14, hardest: "#38383e", ink: WHITE },
};

export type Scheme = keyof typeof SCHEMES;

export interface Palette {
  /** The colour as it was chosen, for buttons. */
  fill: string;
  onFill: string;
  /** For links and outlines: the colour, darkened or lightened no more than it must be. */
  text: string;
  /** A faint background. */
  wash: string;
}

function channelsOf(color: string): [number, number, number] {
  const at = (start: number): number => parseInt(color.slice(start, start + 2), 16);
  return [at(1), at(3), at(5)];
}

function mix(from: string, to: string, share: number): string {
  const target = channelsOf(to);
  const mixed = channelsOf(from).map((value, n) => value + ((target[n] ?? 0) - value) * share);
  return `#${mixed.map((value) => Math.round(value).toString(16).padStart(2, "0")).join("")}`;
}

function luminance(color: string): number {
  const linear = (value: number): number =>
    value / 255 <= 0.04045 ? value / 255 / 12.92 : ((value / 255 + 0.055) / 1.055) ** 2.4;
  const [red, green, blue] = channelsOf(color);
  return 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
}

/** WCAG 2's contrast ratio, from 1 to 21. */
export function contrast(one: string, other: string): number {
  const ratio = (luminance(one) + 0.05) / (luminance(other) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

export function paletteOf(color: string, scheme: Scheme): Palette {
  const { surface, tint, hardest, ink } = SCHEMES[scheme];
  const shades = Array.from({ length: STEPS }, (_, step) => mix(color, ink, step / STEPS));
  return {
    fill: color,
    // Where white falls short, black cannot.
    onFill: contrast(color, WHITE) >= READABLE ? WHITE : BLACK,
    text: shades.find((shade) => contrast(shade, hardest) >= READABLE) ?? ink,
    wash: mix(surface, color, tint),
  };
}
