// The guides for Electron, Tauri and Sparkle. Each sends a fingerprint even where the product needs
// none, so that shipped copies keep their updates if the seller comes to require activation.

import { feedUrlOf, type Guide, quoted, type Step, type Target } from "./guide";

const SAVE_THE_KEY =
  "Save the key when the customer enters it: the updater needs it, and the same fingerprint.";

function activationStep({ requireActivation }: Target, tab: string, aboutKey = SAVE_THE_KEY): Step {
  return {
    title: "Activate first",
    about: `${requireActivation ? "Only an activated machine gets updates." : "An updater takes no seat."} The ${tab} tab shows how to activate. ${aboutKey}`,
  };
}

const electronCode = (target: Target): string => `import { app } from "electron";
import { autoUpdater } from "electron-updater";
import { license } from "./license.js";

export async function checkForUpdates() {
  const licenseKey = await license.licenseKey();
  if (!licenseKey) return null;
  const query = new URLSearchParams({
    machineFingerprint: await license.fingerprint(),
    arch: process.arch,
    currentVersion: app.getVersion(),
  });
  autoUpdater.setFeedURL({
    provider: "generic",
    url: ${quoted(`${feedUrlOf(target)}/electron/?`)} + query,
  });
  autoUpdater.addAuthHeader("Bearer " + licenseKey);
  return autoUpdater.checkForUpdates();
}`;

export const electron: Guide = {
  id: "electron",
  title: "Electron",
  steps: (target) => [
    activationStep(
      target,
      "TypeScript",
      "Its license.ts keeps the key and the fingerprint that the updater needs.",
    ),
    {
      title: "Check for updates",
      about:
        "Call this in your main process. It downloads a newer version, which is installed when the app quits.",
      code: electronCode(target),
    },
    {
      title: "Publish a release",
      about:
        "Upload the .exe for Windows, a .zip for macOS and the .AppImage for Linux, with a three-part version such as 1.2.0.",
    },
  ],
};

const tauriCode = (target: Target): string => `use tauri_plugin_updater::{Result, UpdaterExt};

pub async fn update(app: tauri::AppHandle, license_key: &str, fingerprint: &str) -> Result<()> {
    let feed = tauri::Url::parse_with_params(
        ${quoted(`${feedUrlOf(target)}/tauri/{{target}}/{{arch}}/{{current_version}}`)},
        [("machineFingerprint", fingerprint)],
    )?;
    let updater = app
        .updater_builder()
        .endpoints(vec![feed])?
        .header("Authorization", format!("Bearer {license_key}"))?
        .build()?;
    if let Some(update) = updater.check().await? {
        update.download_and_install(|_, _| {}, || {}).await?;
        app.restart();
    }
    Ok(())
}`;

export const tauri: Guide = {
  id: "tauri",
  title: "Tauri",
  steps: (target) => [
    activationStep(target, "Plain HTTP"),
    {
      title: "Check for updates",
      about:
        "Set up Tauri 2's updater plugin with your own pubkey, then call this. It is Rust because the address differs for each machine.",
      code: tauriCode(target),
    },
    {
      title: "Publish a release",
      about: "Upload each bundle with its .sig file, with a three-part version such as 1.2.0.",
    },
  ],
};

const sparkleCode = (target: Target): string => `import Sparkle

final class Updates: NSObject, SPUUpdaterDelegate {
    private var fingerprint = ""
    private lazy var controller = SPUStandardUpdaterController(
        startingUpdater: false, updaterDelegate: self, userDriverDelegate: nil)

    func start(licenseKey: String, fingerprint: String) {
        self.fingerprint = fingerprint
        controller.updater.httpHeaders = ["Authorization": "Bearer \\(licenseKey)"]
        controller.startUpdater()
    }

    func feedURLString(for updater: SPUUpdater) -> String? {
        ${quoted(`${feedUrlOf(target)}/appcast.xml`)}
    }

    func feedParameters(for updater: SPUUpdater, sendingSystemProfile: Bool) -> [[String: String]] {
        [["key": "machineFingerprint", "value": fingerprint]]
    }
}`;

// The key goes in the URL, which reaches the download too. Headers are promised only to the feed.
const winSparkleCode = (
  target: Target,
): string => `std::string feed = ${quoted(`${feedUrlOf(target)}/appcast.xml`)};
feed += "?licenseKey=" + license_key + "&machineFingerprint=" + fingerprint;
win_sparkle_set_appcast_url(feed.c_str());
win_sparkle_init();`;

export const sparkle: Guide = {
  id: "sparkle",
  title: "Sparkle",
  steps: (target) => [
    activationStep(target, "Plain HTTP"),
    {
      title: "On macOS",
      about:
        "Set up Sparkle 2 with your own SUPublicEDKey. Keep one of these for as long as the app runs, and call start.",
      code: sparkleCode(target),
    },
    {
      title: "On Windows, with WinSparkle",
      about: "The key and the fingerprint are each a std::string, URL-encoded.",
      code: winSparkleCode(target),
    },
    {
      title: "Publish a release",
      about:
        "Upload each file with a .sig file that holds the output of sign_update. The build number is your app's CFBundleVersion.",
    },
  ],
};
