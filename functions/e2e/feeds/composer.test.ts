import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import {
  isComposerConstraint,
  isComposerVersion,
} from "../../src/features/releases/feeds/composer-versions";
import { version } from "../../src/features/releases/version";
import { digest } from "../../test/feeds/support";
import { useKeyward } from "../../test/support/keyward";
import { publish, zipOf } from "../../test/support/releases";
import { run, usePrograms } from "../programs";

const keyward = useKeyward();
const programs = usePrograms();

const library = (version, require = { php: ">=7.4" }) =>
  zipOf({
    "gallery/composer.json": JSON.stringify({
      require,
      autoload: { "psr-4": { "Acme\\": "src/" } },
    }),
    "gallery/src/Gallery.php": `<?php namespace Acme; class Gallery { const VERSION = '${version}'; }`,
  });

test("Composer requires a package, installs it from the lock file, and is refused after cancellation", async () => {
  const shop = await keyward.shop({ composerPackage: "acme/gallery" });
  const license = await shop.license();
  await publish(keyward, shop, "1.0", { zip: await library("1.0") });
  const { zip } = await publish(keyward, shop, "1.1.0", { zip: await library("1.1.0") });
  await publish(keyward, shop, "1.2.0-nightly.5", { zip: await library("nightly") });
  await publish(keyward, shop, "1.3.0", { zip: await library("1.3.0", { php: ">=99" }) });
  await publish(keyward, shop, "1.4.0", { zip: await library("1.4.0", { php: "~> 7" }) });

  const cwd = programs.newFolder();
  const env = {
    COMPOSER_HOME: programs.newFolder(),
    COMPOSER_CACHE_DIR: "/dev/null",
    COMPOSER_ALLOW_SUPERUSER: "1",
  };
  const composer = (...args) => run("composer", ["--no-interaction", ...args], { cwd, env });
  const installed = () =>
    run("php", ["-r", "require 'vendor/autoload.php'; echo Acme\\Gallery::VERSION;"], { cwd });
  const reinstall = () => {
    rmSync(join(cwd, "vendor"), { recursive: true, force: true });
    return composer("install");
  };
  const { host } = new URL(keyward.url);
  const offline = { repositories: { "packagist.org": false }, config: { "secure-http": false } };
  writeFileSync(join(cwd, "composer.json"), JSON.stringify(offline));

  await composer(
    "config",
    "repositories.gallery",
    "composer",
    `${keyward.url}/api/feeds/${shop.product.slug}/composer`,
  );
  await composer("config", `http-basic.${host}`, "license", license.key);
  await composer("require", "--no-audit", "acme/gallery");
  expect(await installed()).toBe("1.1.0");
  const lock = readFileSync(join(cwd, "composer.lock"), "utf8");
  expect(JSON.parse(lock).packages[0].dist.shasum).toBe(digest("sha1", zip));
  expect(lock).not.toContain(license.key);

  await publish(keyward, shop, "1.5.0", { zip: await library("1.5.0") });
  writeFileSync(join(cwd, "auth.json"), JSON.stringify({ bearer: { [host]: license.key } }));
  await reinstall();
  expect(await installed()).toBe("1.1.0");

  await keyward.ok("cancelLicense", { licenseId: license.id });
  await expect(reinstall()).rejects.toThrow(/HTTP\s+403/);
  await expect(composer("update", "--no-audit")).rejects.toThrow(
    "This licence has been cancelled.",
  );
});

/** Those of the texts that Composer's own parser takes. */
async function parsedByComposer(method, texts) {
  const file = join(programs.newFolder(), "texts.json");
  writeFileSync(file, JSON.stringify(texts));
  const script = `require 'Composer/Semver/autoload.php';
    $parses = function ($text) {
      try { (new Composer\\Semver\\VersionParser)->${method}($text); return true; }
      catch (Exception $error) { return false; }
    };
    echo json_encode(array_values(array_filter(json_decode(file_get_contents($argv[1])), $parses)));`;
  return JSON.parse(await run("php", ["-r", script, file]));
}

const madeOf = (...units) =>
  fc.sample(fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 6 }), {
    seed: 11,
    numRuns: 20_000,
  });

test("a version is listed exactly if Composer can parse it", async () => {
  const texts = madeOf(
    "1",
    "1.2",
    ".0",
    "20261218",
    "v",
    "-",
    ".",
    "beta",
    "RC",
    "p",
    "dev",
    "nightly",
    "+b5",
  ).filter((text) => version.safeParse(text).success);
  expect(texts.filter(isComposerVersion)).toEqual(await parsedByComposer("normalize", texts));
});

test("no constraint is passed on that Composer cannot parse, and the usual ones are", async () => {
  const usual = [
    "*",
    "^1.2 || ^2.0",
    "^7.4|^8",
    ">= 7.4, <9",
    "~1.2.3",
    "1.0 - 2.0",
    "1.*",
    "2.x-dev",
    "^2.x-dev",
    "dev-main#a1b2",
    "dev-main as 1.0.0",
    "@dev",
    "^1.0@beta",
    "!=1.5 >1",
    "v1.0.0-RC1",
  ];
  const units = [
    "1",
    "1.2",
    ".0",
    ".*",
    ".x",
    "*",
    "^",
    "~",
    ">=",
    "<",
    " ",
    ",",
    "||",
    " - ",
    "-dev",
    "dev-a",
    "@dev",
    "-beta",
    " as ",
    "v",
    "#a",
  ];
  const passed = [...usual, ...madeOf(...units)].filter(isComposerConstraint);
  expect(passed.slice(0, usual.length)).toEqual(usual);
  expect(await parsedByComposer("parseConstraints", passed)).toEqual(passed);
});
