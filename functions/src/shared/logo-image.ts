// Checks a logo by its own bytes, whatever its name or declared type says.

/**
 * The types that a logo may have. Every mail program shows them, and none can hold a script, as SVG
 * can.
 */
export const LOGO_TYPES = ["image/png", "image/jpeg", "image/gif"] as const;
/** The largest logo. It is small because a logo travels inside every email. */
export const MAX_LOGO_KB = 200;
const MAX_LOGO_SIDE = 4096;

export interface Size {
  width: number;
  height: number;
}

export interface Image extends Size {
  type: (typeof LOGO_TYPES)[number];
}

/** The JPEG markers between C0 and CF that do not start a frame. All the others do. */
const NOT_FRAMES = [0xc4, 0xc8, 0xcc];

/** Reads a JPEG's size from its first frame. */
function readJpegSize(view: DataView): Size | undefined {
  let offset = 2;
  while (offset + 9 <= view.byteLength && view.getUint8(offset) === 0xff) {
    const marker = view.getUint8(offset + 1);
    if (marker >> 4 === 0xc && !NOT_FRAMES.includes(marker)) {
      return { width: view.getUint16(offset + 7), height: view.getUint16(offset + 5) };
    }
    const isPadding = marker === 0xff;
    offset += isPadding ? 1 : 2 + view.getUint16(offset + 2);
  }
  return undefined;
}

function readHeader(bytes: Uint8Array): Image | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const start = String.fromCharCode(...bytes.subarray(0, 16));
  if (start === "\x89PNG\r\n\x1a\n\0\0\0\rIHDR") {
    return { type: "image/png", width: view.getUint32(16), height: view.getUint32(20) };
  }
  if (/^GIF8[79]a/.test(start)) {
    return { type: "image/gif", width: view.getUint16(6, true), height: view.getUint16(8, true) };
  }
  const size = start.startsWith("\xff\xd8") ? readJpegSize(view) : undefined;
  return size && { type: "image/jpeg", ...size };
}

const SHORTEST_HEADER = 24;

/** Reads an image's type and size, or says why it cannot be a logo. */
export function inspectLogo(bytes: Uint8Array): Image | { fault: string } {
  if (bytes.length > MAX_LOGO_KB * 1024) return { fault: `must be at most ${MAX_LOGO_KB} KB` };
  const image = bytes.length >= SHORTEST_HEADER ? readHeader(bytes) : undefined;
  if (!image?.width || !image.height) return { fault: "must be a PNG, JPEG or GIF image" };
  if (Math.max(image.width, image.height) > MAX_LOGO_SIDE) {
    return { fault: `must be at most ${MAX_LOGO_SIDE} pixels wide and high` };
  }
  return image;
}

/** Scales a logo to fit 200 by 48 pixels. It is never enlarged. */
export function shownSize({ width, height }: Size): Size {
  const scale = Math.min(1, 200 / width, 48 / height);
  const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
  return { width: scaled(width), height: scaled(height) };
}
