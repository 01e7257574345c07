// Installs the dependencies of the named folders, unless they are current: `node scripts/install.mjs tools`.
import { install } from "./setup.mjs";

process.argv.slice(2).forEach((folder) => install(folder));
