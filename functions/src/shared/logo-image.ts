// What an image's own bytes say it is. Pure, and shared with the pages.

/** Every mail program shows these, and none can hold a script, as SVG can. */
export const LOGO_TYPES = ["image/png", "image/jpeg", "image/gif"] as const;
/** A logo travels inside every email. */
export const MAX_LOGO_KB = 200;
const MAX_LOGO_SIDE = 4096;

export interface Size {
  width: number;
  height: number;
}

export interface Image extends Size {
  type: (typeof LOGO_TYPES)[number];
}

/** The markers from C0 to CF start a frame, but for these three. */
const NOT_FRAMES = [0xc4, 0xc8, 0xcc];

function jpegSize(view: DataView): Size | undefined {
  let at = 2;
  while (at + 9 <= view.byteLength && view.getUint8(at) === 0xff) {
    const marker = view.getUint8(at + 1);
    if (marker >> 4 === 0xc && !NOT_FRAMES.includes(marker)) {
      return { width: view.getUint16(at + 7), height: view.getUint16(at + 5) };
    }
    const isPadding = marker === 0xff;
    at += isPadding ? 1 : 2 + view.getUint16(at + 2);
  }
  return undefined;
}

function headerOf(bytes: Uint8Array): Image | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const start = String.fromCharCode(...bytes.subarray(0, 16));
  if (start === "\x89PNG\r\n\x1a\n\0\0\0\rIHDR") {
    return { type: "image/png", width: view.getUint32(16), height: view.getUint32(20) };
  }
  if (/^GIF8[79]a/.test(start)) {
    return { type: "image/gif", width: view.getUint16(6, true), height: view.getUint16(8, true) };
  }
  const size = start.startsWith("\xff\xd8") ? jpegSize(view) : undefined;
  return size && { type: "image/jpeg", ...size };
}

const SHORTEST_HEADER = 24;

/** The image that these bytes are, or what keeps them from being a logo. */
export function inspectLogo(bytes: Uint8Array): Image | { fault: string } {
  if (bytes.length > MAX_LOGO_KB * 1024) return { fault: `must be at most ${MAX_LOGO_KB} KB` };
  const image = bytes.length >= SHORTEST_HEADER ? headerOf(bytes) : undefined;
  if (!image?.width || !image.height) return { fault: "must be a PNG, JPEG or GIF image" };
  if (Math.max(image.width, image.height) > MAX_LOGO_SIDE) {
    return { fault: `must be at most ${MAX_LOGO_SIDE} pixels wide and high` };
  }
  return image;
}

/** The size at which a logo is shown. It is never enlarged. */
export function shownSize({ width, height }: Size): Size {
  const scale = Math.min(1, 200 / width, 48 / height);
  const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
  return { width: scaled(width), height: scaled(height) };
}
