// `keyward release`: makes a draft, uploads its files and publishes it. A second run changes
// nothing.
import { readFile } from "node:fs/promises";
import type { InputOf, ReplyOf } from "../../src/catalog";
import { describeSize, describeTarget } from "../../src/shared/release-files";
import { isPrerelease } from "../../src/shared/versions";
import { ApiClient, ServerRefusedError } from "../api";
import { throwCannotRead } from "../errors";
import { type LocalFile, type Overrides, readFiles } from "./files";
import { uploadAll } from "./upload";

type Release = ReplyOf<"publishRelease">["release"];
type DraftInput = InputOf<"createRelease">;

/** The flags that are passed to `createRelease` under their own names. */
type DraftFlags = Pick<
  DraftInput,
  "changelog" | "build" | "channel" | "requiresWp" | "testedWp" | "requiresPhp"
>;

export interface ReleaseFlags extends Overrides, DraftFlags {
  changelogFile?: string;
  rollout?: number;
  dryRun?: boolean;
}

function describeFile(file: LocalFile): string {
  const details = [describeTarget(file), describeSize(file.size), file.signature && "signed"];
  return `  ${file.name}: ${details.filter(Boolean).join(", ")}`;
}

/**
 * Makes the draft and uploads its files. It resolves to false, having sent no file, if the version
 * is published already.
 */
async function uploadDraft(
  api: ApiClient,
  fields: DraftInput,
  files: LocalFile[],
): Promise<boolean> {
  const declared = files.map(({ name, size, platform, arch, signature }) => ({
    name,
    size,
    platform,
    arch,
    signature,
  }));
  try {
    const { uploads } = await api.call("createRelease", { ...fields, files: declared });
    await uploadAll(files, uploads);
    return true;
  } catch (error) {
    if (error instanceof ServerRefusedError && error.code === "release_exists") return false;
    throw error;
  }
}

/**
 * Publishes the draft, and changes nothing if it is published already. Large files take several
 * calls, each of which gets further.
 */
async function publish(
  api: ApiClient,
  ref: InputOf<"publishRelease">,
): Promise<ReplyOf<"publishRelease">> {
  try {
    return await api.call("publishRelease", ref);
  } catch (error) {
    if (!(error instanceof ServerRefusedError && error.code === "publish_unfinished")) throw error;
    console.error("The server is still checking the files.");
    return publish(api, ref);
  }
}

/**
 * Lists how the local files differ from the published ones. A signature's text is not compared, as
 * Tauri's holds the time at which it was made.
 */
function differencesBetween(ours: LocalFile[], published: Release["files"]): string[] {
  // A ZIP that was uploaded with no name has been given one by the server.
  const isOneFile = ours.length === 1 && published.length === 1;
  const isPair = (a: { name: string }, b: { name: string }): boolean =>
    isOneFile || a.name === b.name;
  const changed = ours.flatMap((file) => {
    const match = published.find((each) => isPair(each, file));
    if (!match) return `${file.name} is not in it`;
    if (match.sha256 !== file.sha256) return `${file.name} has other contents there`;
    if (match.platform !== file.platform || match.arch !== file.arch)
      return `${file.name} is for ${describeTarget(match)} there`;
    return file.signature && !match.signature ? `${file.name} has no signature there` : [];
  });
  const missing = published.filter((each) => !ours.some((file) => isPair(each, file)));
  return [...changed, ...missing.map(({ name }) => `it also has ${name}`)];
}

function describeAvailability({ status, channel, rolloutPercent }: Release): string {
  if (status === "withdrawn") return "withdrawn, so nobody is offered it";
  return `on the ${channel} channel, for ${rolloutPercent}% of licences`;
}

export async function runRelease(
  productId: string,
  tag: string,
  paths: string[],
  options: ReleaseFlags,
): Promise<void> {
  const { platform, arch, changelogFile, rollout, dryRun, ...fields } = options;
  const version = tag.replace(/^v(?=\d)/i, "");
  const files = await readFiles(paths, { platform, arch });
  if (changelogFile)
    fields.changelog = await readFile(changelogFile, "utf8").catch(throwCannotRead(changelogFile));
  fields.channel ??= isPrerelease(version) ? "beta" : "stable";
  console.error(
    [`${productId} ${version}, ${fields.channel}:`, ...files.map(describeFile)].join("\n"),
  );
  if (dryRun) return;

  const api = new ApiClient();
  const ref = { productId, version };
  const isNew = await uploadDraft(api, { ...ref, ...fields, rolloutPercent: rollout }, files);
  const { release, warnings } = await publish(api, ref);
  const differences = differencesBetween(files, release.files);
  if (differences.length > 0) {
    const advice = "A published version never changes. Release these files as a new version.";
    const lines = differences.map((line) => `  ${line}`);
    throw new Error(
      [`Version ${version} is published already, with other files:`, ...lines, advice].join("\n"),
    );
  }
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  console.log(
    isNew
      ? `Published ${productId} ${version} ${describeAvailability(release)}.`
      : `Nothing changed: ${productId} ${version} has these files already. It is ${describeAvailability(release)}.`,
  );
}
