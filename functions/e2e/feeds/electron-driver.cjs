// Runs the real electron-updater with no Electron: checks, downloads, and prints what happened.
const { EventEmitter } = require("node:events");
const { writeFileSync } = require("node:fs");
const http = require("node:http");
const Module = require("node:module");
const { join } = require("node:path");

const { kind, platform, arch, url, folder, version, bearer, script } = JSON.parse(process.argv[2]);

// The macOS updater hands its finished download to Electron's own.
const electron = { autoUpdater: Object.assign(new EventEmitter(), { setFeedURL() {} }) };
const modules = { electron };
const load = Module._load;
Module._load = (name, ...rest) => modules[name] ?? load(name, ...rest);
Object.defineProperty(process, "arch", { value: arch });
process.env.APPIMAGE = join(folder, "old.AppImage");

const { ElectronHttpExecutor } = require("electron-updater/out/electronHttpExecutor");
const Updater = require("electron-updater")[kind];

class NodeExecutor extends ElectronHttpExecutor {
  createRequest(options, callback) {
    return http.request(options, callback);
  }
}

class PosingUpdater extends Updater {
  createProviderRuntimeOptions() {
    return { ...super.createProviderRuntimeOptions(), platform };
  }
}

function check(updater) {
  updater.setFeedURL({ provider: "generic", url });
  if (bearer) updater.addAuthHeader(`Bearer ${bearer}`);
  return updater.checkForUpdates();
}

/** An app's own code sets the feed, and finds the key. */
function checkByScript(autoUpdater) {
  modules["electron-updater"] = { autoUpdater };
  electron.app = { getVersion: () => version };
  return require(script).checkForUpdates();
}

async function update() {
  const appUpdateConfigPath = join(folder, "app-update.yml");
  writeFileSync(appUpdateConfigPath, "updaterCacheDirName: cache");
  writeFileSync(process.env.APPIMAGE, "old");
  const updater = new PosingUpdater(null, {
    version,
    name: "app",
    isPackaged: true,
    appUpdateConfigPath,
    userDataPath: folder,
    baseCachePath: folder,
    whenReady: async () => {},
    onQuit() {},
  });
  Object.assign(updater, {
    httpExecutor: new NodeExecutor(),
    autoDownload: false,
    autoInstallOnAppQuit: false,
    logger: null,
  });

  const result = await (script ? checkByScript : check)(updater);
  if (!result) return { checked: false };
  const { isUpdateAvailable, updateInfo } = result;
  if (!isUpdateAvailable) return { upToDate: true };
  let file;
  updater.on("update-downloaded", ({ downloadedFile }) => (file = downloadedFile));
  await updater.downloadUpdate();
  return { version: updateInfo.version, notes: updateInfo.releaseNotes, file };
}

update()
  .catch(({ code, message }) => ({ code, message }))
  .then((result) => process.stdout.write(JSON.stringify(result), () => process.exit()));
