import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT } from "../local/paths";

const CLIENT = join(ROOT, "clients/typescript");
const filesIn = (folder) =>
  readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]);

test("the TypeScript client's dist/ is what `npm run build` makes there", () => {
  const fresh = mkdtempSync(join(tmpdir(), "keyward-client-"));
  try {
    const tsc = join(ROOT, "functions/node_modules/typescript/bin/tsc");
    execFileSync(process.execPath, [tsc, "-p", CLIENT, "--noEmit", "false", "--outDir", fresh]);
    expect(filesIn(join(CLIENT, "dist"))).toEqual(filesIn(fresh));
  } finally {
    rmSync(fresh, { recursive: true });
  }
});
