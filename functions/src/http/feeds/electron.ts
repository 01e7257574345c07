// The feed of electron-updater's generic provider: `latest.yml`, and its kin for each platform and
// channel.
import { dump } from "js-yaml";
import { TextBody } from "../dialect";
import type { FeedFile, FeedRelease, FeedRoute } from "./feed";

/**
 * The order of a manifest's files. The updater takes the first whose URL names its architecture, or
 * else the first of all.
 */
const ARCH_ORDER = [null, "x64", "arm64"];

function entryOf({ version }: FeedRelease, { name, arch, sha512, size }: FeedFile): object {
  return {
    // Relative, so that the updater gives it the base URL's query, and with that the key and seat.
    url: [version, arch ?? "any", name].map(encodeURIComponent).join("/"),
    sha512: Buffer.from(sha512 ?? "", "hex").toString("base64"),
    size,
  };
}

function manifestOf(release: FeedRelease): object {
  return {
    version: release.version.replace(/^v/, ""),
    files: ARCH_ORDER.flatMap((arch) => release.files.filter((file) => file.arch === arch)).map(
      (file) => entryOf(release, file),
    ),
    releaseDate: release.publishedAt,
    releaseNotes: release.changelog ?? undefined,
  };
}

export const electron: FeedRoute = {
  path: /^electron\/(?:latest|stable|(?<prerelease>alpha|beta|rc))(?:(?<mac>-mac)|(?<linux>-linux)(?:-(?<arch>\w+))?)?\.yml$/,
  fields: ({ prerelease, mac, linux, arch = "x64" }) => ({
    updater: "electron",
    ...(prerelease && { channel: "beta" }),
    ...(linux ? { platform: "linux", arch } : { platform: mac ? "macos" : "windows" }),
  }),
  success({ releases: [release] }, { params: { mac, linux }, query }) {
    // Windows gets no release that is for arm64 alone, unless it named its architecture. The
    // updater would run that installer on any machine, for want of another.
    const isUnsafe =
      !mac && !linux && !query.arch && release?.files.every(({ arch }) => arch === "arm64");
    // The protocol cannot say "no update", so this offers a version that is no higher than the
    // app's.
    const noUpdate = { version: query.currentVersion ?? "0.0.0", files: [] };
    const manifest = release && !isUnsafe ? manifestOf(release) : noUpdate;
    return new TextBody(
      "text/yaml; charset=utf-8",
      dump(manifest, { lineWidth: -1, skipInvalid: true }),
    );
  },
};

/**
 * Serves a manifest's files, but no `.blockmap`. Without one, the updater downloads the whole file
 * and asks for no ranges.
 */
export const electronFile: FeedRoute = {
  path: /^electron\/(?<version>[^/]+)\/\w+\/(?<fileName>[^/]+)(?<!\.blockmap)$/,
  fields: (params) => params,
};
