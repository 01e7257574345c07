import { type Artifacts, digestOf, type FunctionSpec } from "./artifacts";
import { BUILD_LABEL, type DeployedFunction } from "./deployed";
import type { PlanOptions } from "./options";
import { gatewayOf, type Project } from "./project";
import { SECRET_NAMES } from "./resources";
import { type EnvVars, toDotenv } from "./settings";

/** Firestore's multi-regions, each with a region that holds one of its read-write replicas. */
const MULTI_REGIONS: Record<string, string> = {
  nam5: "us-central1",
  nam7: "us-central1",
  eur3: "europe-west1",
};

/** A long-standing region for each part of the world, by how its locations' names start. */
const FALLBACK_REGIONS: [RegExp, string][] = [
  [/^(eur|me-|africa)/, "europe-west1"],
  [/^asia/, "asia-east1"],
  [/^australia/, "australia-southeast1"],
  [/^southamerica/, "southamerica-east1"],
];

/** The region for a location, among those `offered`. With no list, any region is taken to exist. */
export function regionNear(location: string, offered?: string[]): string {
  const region = MULTI_REGIONS[location] ?? location;
  if (offered ? offered.includes(region) : region.includes("-")) return region;
  return FALLBACK_REGIONS.find(([names]) => names.test(region))?.[1] ?? "us-central1";
}

// Decides which functions go where, and in what order. It asks nothing of Google.

export interface PlannedFunction {
  name: string;
  region: string;
  build: string;
  endpoint: FunctionSpec;
}

export interface DeployPlan {
  environment: EnvVars;
  gatewayRegion: string;
  functions: PlannedFunction[];
}

/** Each operation's own function can wait: the gateway serves them all. */
const isEssential = ({ name, endpoint }: Pick<PlannedFunction, "name" | "endpoint">): boolean =>
  name === "gateway" || !!endpoint.scheduleTrigger;

/** More at once can run into Google's per-minute quota. */
const MAX_BATCH_FUNCTIONS = 10;
/** An update runs the old and the new side by side, so this is 16 of a new project's 20 vCPU. */
const MAX_BATCH_CPU = 8;

const cpuOf = ({ endpoint: { cpu = 1 } }: PlannedFunction): number =>
  cpu === "gcf_gen1" ? 1 / 6 : cpu;

function homeRegionOf({ settings, functions, database, functionRegions }: Project): string {
  const named = settings.FUNCTIONS_REGION;
  if (!named) return gatewayOf(functions)?.region ?? regionNear(database.location, functionRegions);
  if (regionNear(named, functionRegions) === named) return named;
  const nearest = regionNear(named, functionRegions);
  throw new Error(`FUNCTIONS_REGION is ${named}, where functions cannot run. Try ${nearest}.`);
}

/** A function's region is in its URL, so one that exists stays put unless the owner says otherwise. */
function regionFor(name: string, endpoint: FunctionSpec, project: Project): string {
  const home = homeRegionOf(project);
  const usual = endpoint.scheduleTrigger ? regionNear(home, project.schedulerRegions) : home;
  if (project.settings.FUNCTIONS_REGION) return usual;
  const copies = project.functions.filter((found) => found.isOurs && found.name === name);
  return (copies.find(({ region }) => region === usual) ?? copies[0])?.region ?? usual;
}

const isSameFunction = (found: DeployedFunction, { name, region }: PlannedFunction): boolean =>
  found.name === name && found.region === region;

function requireNamesFree(functions: PlannedFunction[], project: Project): void {
  const taken = functions.filter((wanted) =>
    project.functions.some((found) => !found.isOurs && isSameFunction(found, wanted)),
  );
  if (taken.length === 0) return;
  throw new Error(
    `The project has functions that are not Keyward's, under names that it needs: ${taken.map(({ name }) => name).join(", ")}. ` +
      `Use a project of its own${taken.some(isEssential) ? "" : ", or deploy with --small"}.`,
  );
}

export function planFor(
  release: Artifacts,
  project: Project,
  { small, warm }: PlanOptions,
): DeployPlan {
  const environment = { ...project.settings, HOSTING_URL: project.site?.url ?? "" };
  const versions = SECRET_NAMES.map((name) => project.secrets[name]?.version);
  const shared = [release.codeDigest, toDotenv(environment), versions, project.hasDefaultBucket];
  const exists = (name: string): boolean =>
    project.functions.some((found) => found.isOurs && found.name === name);

  const functions = Object.entries(release.manifest.endpoints)
    // --small adds no function, but one that exists must not keep old code or an old secret.
    .filter(([name, endpoint]) => !small || isEssential({ name, endpoint }) || exists(name))
    .map(([name, declared]) => {
      const region = regionFor(name, declared, project);
      const minInstances = warm && name === "gateway" ? 1 : 0;
      const placed = { ...declared, region: [region], minInstances };
      const build = digestOf([shared, placed]);
      return { name, region, build, endpoint: { ...placed, labels: { [BUILD_LABEL]: build } } };
    });
  requireNamesFree(functions, project);
  return { environment, gatewayRegion: homeRegionOf(project), functions };
}

export function outdatedFunctions(
  functions: PlannedFunction[],
  deployed: DeployedFunction[],
): PlannedFunction[] {
  return functions.filter(
    (wanted) =>
      !deployed.some((found) => isSameFunction(found, wanted) && found.build === wanted.build),
  );
}

/** Keyward's functions that this release lacks, or that now belong in another region. */
export function obsoleteFunctions(
  { functions }: DeployPlan,
  deployed: DeployedFunction[],
): DeployedFunction[] {
  return deployed.filter(
    (found) => found.isOurs && !functions.some((w) => isSameFunction(found, w)),
  );
}

/** The essential functions, and then batches of the rest, with those that customers call first. */
export function inBatches(functions: PlannedFunction[]): {
  essential: PlannedFunction[];
  batches: PlannedFunction[][];
} {
  const batches: PlannedFunction[][] = [];
  const others = functions.filter((wanted) => !isEssential(wanted));
  for (const wanted of others.sort((a, b) => cpuOf(b) - cpuOf(a))) {
    const grown = [...(batches.at(-1) ?? []), wanted];
    const cpu = grown.reduce((sum, each) => sum + cpuOf(each), 0);
    if (grown.length > 1 && grown.length <= MAX_BATCH_FUNCTIONS && cpu <= MAX_BATCH_CPU)
      batches.at(-1)?.push(wanted);
    else batches.push([wanted]);
  }
  return { essential: functions.filter(isEssential), batches };
}
