import type { Scope } from "../../../core/auth/scope";
import { loadOne } from "../../../core/db/reads";
import type { Product } from "../../../core/records/product";
import type { Release, ReleaseFile } from "../../../core/records/release";
import { filesFor, filesOf } from "../files";
import { hasForksBesideFolder } from "../inspect-zip";
import { generalRelease } from "../offer";
import type { ProductReleases } from "../store";
import {
  asNothing,
  composerJsonIn,
  openPackage,
  packageNameOf,
  parseComposerJson,
} from "./composer-json";
import { accepts, installable, type UpdaterName, UPDATERS } from "./rules";

// Nothing says which updater an app has, so a warning needs a sign of it among the release's files.

const isSignedFor = (updater: UpdaterName, files: ReleaseFile[]): boolean =>
  installable(updater, files).some(({ signature }) => signature !== null);

function semverWarnings(updater: string, { version }: Release): string[] {
  if (UPDATERS.electron.reads(version)) return [];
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

/** `earlier` files count as signs too, since a build that lost its signatures shows none itself. */
function desktopWarnings(release: Release, earlier: ReleaseFile[]): string[] {
  // A Mac app is often plain `Notes.zip`, which only Sparkle's signature tells from a plugin.
  const hasSparkle = isSignedFor("sparkle", [...release.files, ...earlier]);
  const files = release.files.filter(({ platform }) => hasSparkle || platform !== null);
  if (files.length === 0) return [];
  const signs = [...files, ...earlier];
  const isTauri =
    isSignedFor("tauri", signs) || files.some(({ name }) => /\.app\.tar\.gz$/i.test(name));
  if (isTauri) return tauriWarnings(release, files);
  const isSparkle = hasSparkle || release.build !== null;
  return isSparkle ? sparkleWarnings(release, files) : electronWarnings(release, files);
}

async function composerWarnings(product: Product, release: Release): Promise<string[]> {
  if (product.composerPackage === null) return [];
  const leftOut = (why: string, remedy: string): string[] => [
    `${why}, so the Composer feed leaves ${release.version} out. ${remedy}`,
  ];
  if (!UPDATERS.composer.reads(release.version)) {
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
  const { fault } = parseComposerJson((zip && (await composerJsonIn(zip))) ?? "{}");
  if (fault) return leftOut(`Its composer.json ${fault}`, "Run `composer validate` on it.");
  const tooDeep =
    "The ZIP has a __MACOSX folder, so Composer installs the package one folder too deep, where it does not load. Withdraw it, and publish a new version made with `zip -r` or `git archive`.";
  return zip && (await hasForksBesideFolder(zip).catch(asNothing)) ? [tooDeep] : [];
}

/** Why a feed that is likely to be in use would leave a release out, or its updater refuse it. */
export async function updaterWarnings(
  scope: Scope,
  { product, entries }: ProductReleases,
  release: Release,
): Promise<string[]> {
  const last = generalRelease(entries.filter(({ id }) => id !== release.id));
  const isComparable = last && release.files.length > 0;
  const earlier = isComparable ? await loadOne(scope.releases.doc(String(last.id))) : undefined;
  return [
    ...desktopWarnings(release, earlier?.files ?? []),
    ...(await composerWarnings(product, release)),
  ];
}
