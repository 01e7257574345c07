import { feedUrlOf, type Guide, shellQuoted, type Step, type Target } from "./guide";
import { curl } from "./http";

const SITE = "customer.example";

const NO_PACKAGE: Step = {
  title: "Name the package first",
  about:
    "Edit the product, open More for websites, and fill in Composer package. The commands for your customers then appear here.",
};

function activationStep(target: Target): Step {
  const title = "Your customer activates their site";
  const why = "This product requires activation, and Composer cannot do that itself.";
  // No command can be given, as only the seller's own code can make the server's fingerprint.
  if (target.requireFingerprint)
    return { title, about: `${why} They must first enter their key in your software.` };
  return {
    title,
    about: `${why} They put their key in place of THE-KEY, and their site in place of ${SITE}.`,
    code: curl(target, "activateLicense", { siteUrl: SITE }),
  };
}

function installPackageStep(target: Target, composerPackage: string): Step {
  const seat = target.requireActivation ? `/packages.json?siteUrl=${SITE}` : "";
  const commands = [
    ["config", `repositories.${target.slug}`, "composer", `${feedUrlOf(target)}/composer${seat}`],
    ["config", `http-basic.${new URL(target.url).host}`, "license", "THE-KEY"],
    ["require", composerPackage],
  ];
  return {
    title: "Your customer installs the package",
    about: `They run this in their project, with their key in place of THE-KEY${seat && ` and their site in place of ${SITE}`}. Each of your releases needs one ZIP with a composer.json.`,
    code: commands.map((words) => `composer ${words.map(shellQuoted).join(" ")}`).join("\n"),
  };
}

export const composer: Guide = {
  id: "composer",
  title: "Composer",
  steps(target) {
    if (target.composerPackage === null) return [NO_PACKAGE];
    const install = installPackageStep(target, target.composerPackage);
    return target.requireActivation ? [activationStep(target), install] : [install];
  },
};
