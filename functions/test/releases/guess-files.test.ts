import fc from "fast-check";
import { guessFiles, signatureIn } from "../../src/shared/release-files";

const sort = (names) => guessFiles(names.map((name) => ({ name })));
const guesses = (names) =>
  Object.fromEntries(
    sort(names).files.map(({ file, platform, arch }) => [
      file.name,
      `${platform ?? "any"} ${arch ?? "any"}`,
    ]),
  );

const BUILDS = {
  "electron-builder, with its default names": {
    "Notes Setup 1.2.0.exe": "windows any",
    "Notes 1.2.0.msi": "windows any",
    "Notes-1.2.0-win.zip": "windows x64",
    "Notes-1.2.0-arm64-win.zip": "windows arm64",
    "Notes-1.2.0.dmg": "macos x64",
    "Notes-1.2.0-arm64.dmg": "macos arm64",
    "Notes-1.2.0-universal.dmg": "macos any",
    "Notes-1.2.0-mac.zip": "macos x64",
    "Notes-1.2.0-arm64-mac.zip": "macos arm64",
    "Notes-1.2.0.AppImage": "linux x64",
    "Notes-1.2.0-arm64.AppImage": "linux arm64",
    "notes_1.2.0_amd64.deb": "linux x64",
    "notes_1.2.0_arm64.deb": "linux arm64",
    "notes-1.2.0.x86_64.rpm": "linux x64",
    "notes-1.2.0.aarch64.rpm": "linux arm64",
    "notes_1.2.0_amd64.snap": "linux x64",
    "notes-1.2.0.pacman": "linux any",
  },
  "electron-builder, for x64 alone": {
    "Notes-1.2.0.dmg": "macos any",
    "Notes-1.2.0-mac.zip": "macos any",
    "Notes-1.2.0.AppImage": "linux x64",
  },
  "electron-builder, with an installer for each architecture and one for all": {
    "Notes-1.2.0-win.exe": "windows any",
    "Notes-1.2.0-win-x64.exe": "windows x64",
    "Notes-1.2.0-win-arm64.exe": "windows arm64",
    "Notes-1.2.0-win-ia32.exe": "windows any",
  },
  "Electron Forge": {
    "Notes-1.2.0 Setup.exe": "windows any",
    "notes-1.2.0-full.nupkg": "windows any",
    "Notes-win32-x64-1.2.0.zip": "windows x64",
    "Notes-darwin-arm64-1.2.0.zip": "macos arm64",
    "notes-1.2.0-1.x86_64.rpm": "linux x64",
  },
  "Tauri 2": {
    "Notes_1.2.0_x64-setup.exe": "windows x64",
    "Notes_1.2.0_arm64-setup.exe": "windows arm64",
    "Notes_1.2.0_x86-setup.exe": "windows any",
    "Notes_1.2.0_x64_en-US.msi": "windows x64",
    "Notes_1.2.0_aarch64.dmg": "macos arm64",
    "Notes.app.tar.gz": "macos arm64",
    "Notes_1.2.0_amd64.AppImage": "linux x64",
    "Notes_1.2.0_aarch64.AppImage": "linux arm64",
    "Notes-1.2.0-1.x86_64.rpm": "linux x64",
  },
  "Tauri, for both kinds of Mac at once": {
    "Notes_1.2.0_universal.dmg": "macos any",
    "Notes.app.tar.gz": "macos any",
  },
  "tauri-action, and Tauri 1's archives": {
    "Notes_x64.app.tar.gz": "macos x64",
    "Notes_aarch64.app.tar.gz": "macos arm64",
    "Notes_1.2.0_x64-setup.nsis.zip": "windows x64",
    "Notes_1.2.0_x64_en-US.msi.zip": "windows x64",
    "notes_1.2.0_amd64.AppImage.tar.gz": "linux x64",
  },
  "GoReleaser and cargo-dist": {
    "notes_Darwin_x86_64.tar.gz": "macos x64",
    "notes_1.2.0_linux_arm64.tar.gz": "linux arm64",
    "notes-x86_64-pc-windows-msvc.zip": "windows x64",
    "notes-aarch64-apple-darwin.tar.xz": "macos arm64",
  },
  "a plugin with its manual": { "spin-to-win.zip": "any any", "spin-to-win.pdf": "any any" },
  "a person, with only ZIPs": { "Notes-mac.zip": "macos any", "Notes-win.zip": "windows any" },
  "a person": {
    "Notes-macOS.zip": "macos any",
    "Notes-Windows.zip": "windows any",
    "Win Notes-linux.zip": "linux any",
    "Mac Notes.exe": "windows any",
    "Universal Notes-1.2.0-arm64.pkg": "macos arm64",
    "manual.pdf": "any any",
  },
};

test.each(Object.entries(BUILDS))("the files of %s", (_, build) => {
  expect(guesses(Object.keys(build))).toEqual(build);
});

test.each([
  ["gallery.zip", "any any"],
  ["gallery.1.2.0.zip", "any any"],
  ["spin-to-win.zip", "any any"],
  ["popup-windows-1.2.0.zip", "any any"],
  ["universal-mac-dock.zip", "any any"],
  ["darwin-theme-2.0-beta1.zip", "any any"],
  ["Notes-1.2.0-mac.zip", "macos any"],
  ["Notes-darwin-x64-1.2.0.zip", "macos x64"],
  ["Notes.app.zip", "macos any"],
])("alone, %s is for %s", (name, expected) => {
  expect(guesses([name, `${name}.sig`, "latest.yml"])).toEqual({ [name]: expected });
});

test("signatures are paired, and what is no download is passed over", () => {
  const others = [
    "Notes.exe.blockmap",
    "latest.yml",
    "latest-linux-arm64.yml",
    "beta-mac.yml",
    "latest.json",
    "builder-debug.yml",
    "builder-effective-config.yaml",
    "Notes-1.2.0-armv7l.AppImage",
    "notes_1.2.0_i386.deb",
    "Gone.msi.sig",
  ];
  const { files, passedOver } = sort(["Notes.exe.sig", "Notes.exe", "Notes.dmg", ...others]);
  expect(files.map(({ file, signature }) => [file.name, signature?.name])).toEqual([
    ["Notes.exe", "Notes.exe.sig"],
    ["Notes.dmg", undefined],
  ]);
  expect(passedOver.map(({ file }) => file.name)).toEqual(others);
});

test("the order of the files changes no guess, and each file is accounted for once", () => {
  const all = [...new Set(Object.values(BUILDS).flatMap(Object.keys))];
  const some = fc.shuffledSubarray(all.flatMap((name) => [name, `${name}.sig`]));
  const holds = (names) => {
    const { files, passedOver } = sort(names);
    const seen = [...files, ...passedOver].flatMap(({ file, signature }) => [file, signature]);
    expect(seen.flatMap((file) => file?.name ?? []).sort()).toEqual(names.toSorted());
    expect(guesses(names.toReversed())).toEqual(guesses(names));
  };
  fc.assert(fc.property(some, holds), { seed: 1, numRuns: 30 });
});

test("a signature is read from Tauri's file, and from what Sparkle's tool prints", () => {
  expect(signatureIn("dW50cnVzdGVk\n")).toBe("dW50cnVzdGVk");
  expect(signatureIn('sparkle:edSignature="a+b/c==" length="12"\n')).toBe("a+b/c==");
});
