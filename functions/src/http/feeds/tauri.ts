// The update endpoint of a Tauri app: one release as JSON, or a 204 if there is none.
import { type FeedFile, type FeedRoute, fileUrl, INSTALLATION_PARAMS } from "./feed";

const ARCHES = new Map([
  ["x86_64", "x64"],
  ["aarch64", "arm64"],
]);

export const tauri: FeedRoute = {
  path: /^tauri\/(?<target>windows|darwin|linux)\/(?<arch>\w+)\/(?<currentVersion>[^/]+)$/,
  fields: ({ target, arch = "", currentVersion }) => ({
    updater: "tauri",
    platform: target === "darwin" ? "macos" : target,
    arch: ARCHES.get(arch) ?? arch,
    currentVersion,
  }),
  success({ releases: [release] }, { params: { target, arch }, query, reply }) {
    const [best] = release?.files ?? [];
    if (!release || !best) {
      reply.status = 204;
      return undefined;
    }
    const download = (file: FeedFile): object => ({
      url: fileUrl(file, query, ["licenseKey", ...INSTALLATION_PARAMS]),
      signature: file.signature,
    });
    // Lists a file of each kind, as an app looks for the kind that it was installed from. The list
    // is reversed so that the better of two of a kind comes later, and wins.
    const byKind = release.files
      .toReversed()
      .map((file): [string, object] => [`${target}-${arch}-${file.kind}`, download(file)]);
    return {
      version: release.version.replace(/^v/, ""),
      notes: release.changelog ?? undefined,
      pub_date: release.publishedAt,
      ...download(best),
      platforms: { [`${target}-${arch}`]: download(best), ...Object.fromEntries(byKind) },
    };
  },
};
