// The warnings that `publishRelease` returns. Each is a likely mistake that does not stop
// publishing: first those about the channel and WordPress, then those about the update feeds.
import type { Scope } from "../../../core/auth/scope";
import { loadOne } from "../../../core/db/reads";
import type { Product } from "../../../core/records/product";
import type { Release, ReleaseFile, WordPressHeader } from "../../../core/records/release";
import { accepts, installable, type UpdaterName, UPDATERS } from "../feeds/updaters";
import { filesFor, filesOf, packageNameOf, productFirst } from "../files";
import { generalRelease } from "../offer";
import type { ProductReleases } from "../store";
import { compareVersions, isPrerelease, version } from "../version";
import { nullIfInvalid, openPackage, parseComposerJson, readComposerJson } from "./composer-json";
import { hasForksBesideFolder } from "./zip";

const VERSION_IN_NAME = /\d+\.\d+/;

function channelWarnings(release: Release): string[] {
  if (release.channel !== "stable" || !isPrerelease(release.version)) return [];
  return [
    `${release.version} looks like a prerelease, but is on the stable channel, so everyone is offered it. To offer it to testers alone, change its channel to beta.`,
  ];
}

/** Warns if the version in a plugin's or theme's header is not the release's. */
function headerWarnings(release: Release, header: WordPressHeader): string[] {
  const stated = version.safeParse(header.version).data;
  if (stated && compareVersions(stated, release.version) === 0) return [];
  const says = header.version ? `says version ${header.version}` : "has no version";
  return [
    `The ${header.kind}'s header ${says}, but this release is ${release.version}. WordPress goes by the header, so sites may be offered this update for ever, or miss the next. Withdraw it, and publish a new version whose header matches.`,
  ];
}

/** Warns unless the ZIP has one top folder, whose name will not change between versions. */
function folderWarnings(product: Product, { kind, folder }: WordPressHeader): string[] {
  const isStable = folder !== null && (folder === product.slug || !VERSION_IN_NAME.test(folder));
  if (isStable) return [];
  const fault = folder
    ? `top folder, ${folder}/, has a version in its name`
    : "files are not in one top folder";
  return [
    `The ZIP's ${fault}. On a site with version 1.0 of the WordPress client, updating moves the ${kind} and switches it off. Put everything in one folder whose name never changes, such as ${product.slug}/.`,
  ];
}

/** Warns if several ZIPs hold a plugin or theme, and the first is not plainly the product. */
function severalZipsWarnings({ slug }: Product, packages: Release["files"]): string[] {
  const [first, second] = packages;
  if (!first || !second || first.wordpress?.folder === slug) return [];
  return [
    `More than one ZIP holds a plugin or theme, and sites install ${first.name}. If that is the wrong one, withdraw this release, and publish a new version that lists the right one first.`,
  ];
}

/** Lists the likely mistakes in a release's channel and WordPress package. */
export function packageWarnings(product: Product, release: Release): string[] {
  const packages = productFirst(product, release).filter(({ wordpress }) => wordpress);
  const header = (packages[0] ?? release).wordpress;
  return [
    ...channelWarnings(release),
    ...severalZipsWarnings(product, packages),
    ...(header ? [...headerWarnings(release, header), ...folderWarnings(product, header)] : []),
  ];
}

const isSignedFor = (updater: UpdaterName, files: ReleaseFile[]): boolean =>
  installable(updater, files).some(({ signature }) => signature !== null);

function semverWarnings(updater: string, { version }: Release): string[] {
  if (UPDATERS.electron.acceptsVersion(version)) return [];
  return [
    `${updater} reads only versions such as 1.2.0 or 1.2.0-beta.1, so its feed leaves ${version} out. If your app uses it, publish a version of that form.`,
  ];
}

function electronWarnings(release: Release, files: ReleaseFile[]): string[] {
  const usable = installable("electron", files);
  const isOnMac = (list: ReleaseFile[]): boolean => list.some((file) => file.platform === "macos");
  const noZip =
    "There is no ZIP for macOS. If your app uses electron-updater, Macs are not offered this release: add the `zip` target, and publish a new version.";
  return [
    ...(usable.length > 0 ? semverWarnings("electron-updater", release) : []),
    ...(isOnMac(files) && !isOnMac(usable) ? [noZip] : []),
  ];
}

function tauriWarnings(release: Release, files: ReleaseFile[]): string[] {
  const refused = installable("tauri", files).filter(
    (file) => !accepts("tauri", file, release.version),
  );
  return [
    ...semverWarnings("Tauri", release),
    ...refused.map(({ name, signature }) => {
      const fault = signature ? "was signed for another version" : "has no Tauri signature";
      return `${name} ${fault}, so the Tauri feed leaves it out. Publish a new version, each file with the .sig that was built beside it.`;
    }),
  ];
}

function sparkleWarnings({ build, version }: Release, files: ReleaseFile[]): string[] {
  const usable = installable("sparkle", files);
  const unsigned = usable.filter(
    ({ platform }) => !usable.some((other) => other.platform === platform && other.signature),
  );
  const noBuild = `There is no build number, so Sparkle compares ${version} with the app's CFBundleVersion. If those differ in form, set \`build\` with updateRelease.`;
  return [
    ...(build === null && usable.some(({ platform }) => platform === "macos") ? [noBuild] : []),
    ...unsigned.map(
      ({ name }) =>
        `${name} has no EdDSA signature, so Sparkle or WinSparkle refuses it in an app that has a public key. Publish a new version with the output of sign_update.`,
    ),
  ];
}

/**
 * Guesses which updater the app uses, and gives that updater's warnings. Nothing records it, so the
 * guess goes by the release's files. The `earlier` release's count too, since a build that lost its
 * signatures shows no sign itself.
 */
function desktopWarnings(release: Release, earlier: ReleaseFile[]): string[] {
  // A Mac app is often plain `Notes.zip`, which only Sparkle's signature tells from a plugin.
  const hasSparkle = isSignedFor("sparkle", [...release.files, ...earlier]);
  const files = release.files.filter(({ platform }) => hasSparkle || platform !== null);
  if (files.length === 0) return [];
  const evidence = [...files, ...earlier];
  const isTauri =
    isSignedFor("tauri", evidence) || files.some(({ name }) => /\.app\.tar\.gz$/i.test(name));
  if (isTauri) return tauriWarnings(release, files);
  const isSparkle = hasSparkle || release.build !== null;
  return isSparkle ? sparkleWarnings(release, files) : electronWarnings(release, files);
}

async function composerWarnings(product: Product, release: Release): Promise<string[]> {
  if (product.composerPackage === null) return [];
  const leftOut = (why: string, remedy: string): string[] => [
    `${why}, so the Composer feed leaves ${release.version} out. ${remedy}`,
  ];
  if (!UPDATERS.composer.acceptsVersion(release.version)) {
    return leftOut("Composer cannot read this version", "Use a label such as beta1, RC1 or p1.");
  }
  const [file] = filesFor(filesOf(product, release), { platform: null });
  if (!file) return leftOut("No ZIP is for every platform", "Publish a new version with one.");
  const name = packageNameOf(release, file);
  if (!name) {
    return [
      "Keyward never fetches an `externalUrl`, so Composer is not told this release's requirements, type or autoloading. Upload the ZIP if it has any.",
    ];
  }
  const zip = await openPackage(name);
  const { fault } = parseComposerJson((zip && (await readComposerJson(zip))) ?? "{}");
  if (fault) return leftOut(`Its composer.json ${fault}`, "Run `composer validate` on it.");
  const tooDeep =
    "The ZIP has a __MACOSX folder, so Composer installs the package one folder too deep, where it does not load. Withdraw it, and publish a new version made with `zip -r` or `git archive`.";
  return zip && (await hasForksBesideFolder(zip).catch(nullIfInvalid)) ? [tooDeep] : [];
}

/**
 * Says why a feed that is likely to be in use would leave a release out, or its updater refuse it.
 */
export async function loadUpdaterWarnings(
  scope: Scope,
  { product, entries }: ProductReleases,
  release: Release,
): Promise<string[]> {
  const previous = generalRelease(entries.filter(({ id }) => id !== release.id));
  const isComparable = previous && release.files.length > 0;
  const earlier = isComparable ? await loadOne(scope.releases.doc(String(previous.id))) : undefined;
  return [
    ...desktopWarnings(release, earlier?.files ?? []),
    ...(await composerWarnings(product, release)),
  ];
}
