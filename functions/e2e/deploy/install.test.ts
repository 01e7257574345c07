import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../local/paths";
import { run, TEN_MINUTES, usePrograms } from "../programs";
import { useDeploying } from "./deploying";
import { newProject } from "./google";

const programs = usePrograms();
const deploying = useDeploying(programs);

async function packed() {
  const folder = programs.newFolder();
  const name = await run("npm", ["pack", "--silent", "--pack-destination", folder], { cwd: ROOT });
  return join(folder, name.trim());
}

/** A repository of the files as they are now, committed or not. */
async function gitUrl() {
  const folder = programs.newFolder();
  const files = await run("git", ["ls-files", "--cached", "--others", "--exclude-standard"], {
    cwd: ROOT,
  });
  for (const file of files.split("\n").filter((file) => file && existsSync(join(ROOT, file))))
    cpSync(join(ROOT, file), join(folder, file));
  const author = ["-c", "user.name=Test", "-c", "user.email=test@example.com"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "Keyward"]])
    await run("git", args, { cwd: folder });
  return `git+file://${folder}`;
}

test.each([
  ["npm pack", packed],
  ["a git URL", gitUrl],
])(
  "installed from %s, `npx keyward` serves the demo and deploys",
  async (_, source) => {
    const cwd = programs.newFolder();
    writeFileSync(join(cwd, "package.json"), "{}");
    await run("npm", ["install", "--no-audit", await source()], { cwd });
    const banner = await programs.start("npx", ["--no", "keyward"], /^curl .*\n/m, {
      cwd,
      env: { PORT: "0" },
    });

    expect(JSON.parse(await run("sh", ["-c", /^curl .*/m.exec(banner)[0]]))).toMatchObject({
      valid: true,
    });
    const page = await (await fetch(/Dashboard: +(\S+)/.exec(banner)[1])).text();
    expect(page).toMatch(/<script type="module" crossorigin src="\/assets\//);
    expect(existsSync(join(cwd, ".keyward", "master-key"))).toBe(true);

    // Installed beforehand, as the deploy itself may not leave loopback.
    const root = join(cwd, "node_modules", "keyward");
    await run(process.execPath, [join(root, "scripts/install.mjs"), "tools"]);
    const keyward = async (line, env?) => {
      const { status, output } = await deploying.command(line.split(" "), { root, cwd, env });
      if (status !== 0) throw new Error(output);
      return output;
    };
    const project = (deploying.google.project = newProject());
    writeFileSync(join(cwd, "keyward.env"), "LOG_LEVEL=ERROR");
    await keyward("deploy --project shop --small --pause 0");
    expect(Object.values(project.functions)).toMatchObject(
      Array(2).fill({ serviceConfig: { environmentVariables: { LOG_LEVEL: "ERROR" } } }),
    );

    const env = {
      KEYWARD_URL: deploying.keyward.url,
      KEYWARD_API_KEY: await keyward(
        "firebase functions:secrets:access ADMIN_SECRET --project shop",
      ),
    };
    const call = async (line) => JSON.parse(await keyward(`call ${line}`, env));
    const slug = source.name.toLowerCase();
    await call(`createProduct --creator-id acme --name Gallery --slug ${slug}`);
    const { licenseKey } = await call(`createLicense --product-id ${slug} --email you@example.com`);
    expect(
      await call(
        `validateLicense --product-slug ${slug} --license-key ${licenseKey} --site-url example.com`,
      ),
    ).toMatchObject({ valid: true });
  },
  TEN_MINUTES,
);
