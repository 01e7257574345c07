import { readdirSync, watch } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../setup.mjs";

/** Editors' swap files and backups, such as `.a.ts.swp`, `a.ts~` and `#a.ts#`. */
const EDITOR_FILE = /^[.#]|~$/;
/**
 * Only macOS and Windows can watch a whole tree. Elsewhere Node imitates that file by file, and
 * loses track of a file that an editor saves by replacing it. So there, each folder is watched.
 */
const recursive = ["darwin", "win32"].includes(process.platform);

/** Watches a folder and all that are under it now, and returns the watchers. */
function watchTree(folder, listener) {
  const watchers = [];
  try {
    watchers.push(watch(folder, { recursive }, listener).on("error", () => listener("rename")));
    if (recursive) return watchers;
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (entry.isDirectory()) watchers.push(...watchTree(join(folder, entry.name), listener));
    }
  } catch (error) {
    // The folder went away while it was being read.
    if (error.code !== "ENOENT") throw error;
  }
  return watchers;
}

/** Calls `onChange` whenever a file under these folders of the project is added, edited or removed. */
export function watchFolders(folders, onChange) {
  let watchers = [];
  let rescan;

  function scan() {
    const old = watchers;
    watchers = folders.flatMap((folder) => watchTree(join(ROOT, folder), listener));
    for (const watcher of old) watcher.close();
  }

  function listener(event, name) {
    if (name && EDITOR_FILE.test(basename(name))) return;
    // "rename" is anything that comes or goes, which may be a folder that needs a watcher.
    if (event === "rename") {
      clearImmediate(rescan);
      rescan = setImmediate(scan);
    }
    onChange();
  }

  scan();
}
