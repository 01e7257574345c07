// The appcast, an RSS feed that Sparkle and WinSparkle read.
import escapeHtml from "escape-html";
import { TextBody } from "../dialect";
import type { Fields } from "../input";
import {
  type FeedFile,
  type FeedRelease,
  type FeedRoute,
  fileUrl,
  INSTALLATION_PARAMS,
} from "./feed";

const NAMESPACE = "http://www.andymatuschak.org/xml-namespaces/sparkle";

/**
 * Escapes text, and replaces two characters that XML cannot write. Stored text holds no other such.
 */
const escapeXml = (text: string): string => escapeHtml(text.replace(/[\uFFFE\uFFFF]/g, "\uFFFD"));

const element = (name: string, text: string | null): string =>
  text === null ? "" : `<${name}>${escapeXml(text)}</${name}>`;

function emptyElement(name: string, attributes: Record<string, string | number | null>): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== null)
    .map(([key, value]) => `${key}="${escapeXml(String(value))}"`);
  return `<${name} ${written.join(" ")}/>`;
}

function osOf({ platform, arch }: FeedFile): string {
  if (platform === "macos") return "macos";
  return arch ? `windows-${arch}` : "windows";
}

/**
 * Picks one file for each `sparkle:os`: a signed one if there is one, and for a Mac one that Intel
 * runs.
 */
function enclosures(files: FeedFile[]): FeedFile[] {
  const rank = ({ arch, signature }: FeedFile): number =>
    Number(signature === null) * 3 + [null, "x64", "arm64"].indexOf(arch);
  return files
    .toSorted((a, b) => rank(a) - rank(b))
    .filter((file, index, all) => all.findIndex((other) => osOf(other) === osOf(file)) === index);
}

function itemElement(release: FeedRelease, file: FeedFile, query: Fields): string {
  const { version, build, changelog, publishedAt } = release;
  const number = version.replace(/^v/i, "");
  const needsAppleSilicon = file.platform === "macos" && file.arch === "arm64";
  const children = [
    element("title", number),
    element("pubDate", new Date(publishedAt).toUTCString().replace("GMT", "+0000")),
    element("sparkle:version", build ?? number),
    element("sparkle:shortVersionString", number),
    element("sparkle:hardwareRequirements", needsAppleSilicon ? "arm64" : null),
    // Both clients show this as HTML, and a changelog is text.
    element("description", changelog && escapeHtml(changelog).replace(/\r?\n/g, "<br>")),
    emptyElement("enclosure", {
      url: fileUrl(file, query, ["licenseKey", ...INSTALLATION_PARAMS]),
      length: file.size,
      type: "application/octet-stream",
      "sparkle:os": osOf(file),
      "sparkle:edSignature": file.signature,
    }),
  ];
  return `<item>${children.join("")}</item>`;
}

/**
 * The appcast's route. No item names its channel: WinSparkle would ignore that, so the server
 * chooses.
 */
export const sparkle: FeedRoute = {
  path: /^appcast\.xml$/,
  fields: () => ({ updater: "sparkle" }),
  success({ name, releases }, { query }) {
    const lines = [
      '<?xml version="1.0" encoding="utf-8"?>',
      `<rss version="2.0" xmlns:sparkle="${NAMESPACE}"><channel>`,
      element("title", name),
      ...releases.flatMap((release) =>
        enclosures(release.files).map((file) => itemElement(release, file, query)),
      ),
      "</channel></rss>\n",
    ];
    return new TextBody("application/xml; charset=utf-8", lines.join("\n"));
  },
};
