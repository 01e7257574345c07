// Derives readable colours from a seller's brand colour. Colours are `#rrggbb`.

/** The least contrast for small text, at WCAG 2's level AA. */
const MIN_CONTRAST = 4.5;
/** How many shades are tried between the brand colour and black or white. */
const STEPS = 50;
const [WHITE, BLACK] = ["#ffffff", "#000000"];

/**
 * The colours of each scheme. Text is tested against `worstBackground`, which is harder to read on
 * than any background of that scheme's pages, the wash included.
 */
const SCHEMES = {
  light: { surface: WHITE, tint: 0.1, worstBackground: "#e4e4e4", ink: BLACK },
  dark: { surface: "#17171e", tint: 0.14, worstBackground: "#38383e", ink: WHITE },
};

export type Scheme = keyof typeof SCHEMES;

export interface Palette {
  /** The colour as it was chosen, for buttons. */
  fill: string;
  /** White or black, for text on `fill`. */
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

/** Blends two colours. A `share` of 0 gives `from`, and 1 gives `to`. */
function mix(from: string, to: string, share: number): string {
  const target = channelsOf(to);
  const mixed = channelsOf(from).map(
    (value, index) => value + ((target[index] ?? 0) - value) * share,
  );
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
  const { surface, tint, worstBackground, ink } = SCHEMES[scheme];
  const shades = Array.from({ length: STEPS }, (_, step) => mix(color, ink, step / STEPS));
  return {
    fill: color,
    // Any colour on which white is unreadable has enough contrast with black.
    onFill: contrast(color, WHITE) >= MIN_CONTRAST ? WHITE : BLACK,
    text: shades.find((shade) => contrast(shade, worstBackground) >= MIN_CONTRAST) ?? ink,
    wash: mix(surface, color, tint),
  };
}
