// The roles of the default service account, which builds the functions and runs them.
import { z } from "zod";
import { callGoogle, ignoreStatuses } from "./google";

const policySchema = z.looseObject({
  bindings: z
    .array(
      z.looseObject({
        role: z.string(),
        members: z.array(z.string()).default([]),
        condition: z.unknown().optional(),
      }),
    )
    .default([]),
});

export type IamPolicy = z.infer<typeof policySchema>;

/**
 * Something that has an IAM policy. It is read as version 3, so that conditions survive a write.
 */
interface Resource {
  read(): Promise<unknown>;
  write(policy: IamPolicy): Promise<unknown>;
  /** The words of the gcloud command that adds a binding to it. */
  gcloud: string;
}

/** One role for an account, on one resource. */
export interface RoleGrant {
  role: string;
  account: string;
  resource: Resource;
}

interface ProjectRef {
  id: string;
  number: string;
  bucket?: { name: string };
}

function projectResource(id: string): Resource {
  const address = `cloudresourcemanager/v1/projects/${id}`;
  return {
    read: () =>
      callGoogle("POST", `${address}:getIamPolicy`, { options: { requestedPolicyVersion: 3 } }),
    write: (policy) => callGoogle("POST", `${address}:setIamPolicy`, { policy }),
    gcloud: `projects add-iam-policy-binding ${id}`,
  };
}

function accountResource(project: string, account: string): Resource {
  const address = `iam/v1/projects/${project}/serviceAccounts/${account}`;
  return {
    read: () => callGoogle("POST", `${address}:getIamPolicy?options.requestedPolicyVersion=3`),
    write: (policy) => callGoogle("POST", `${address}:setIamPolicy`, { policy }),
    gcloud: `iam service-accounts add-iam-policy-binding ${account} --project ${project}`,
  };
}

function bucketResource(name: string): Resource {
  const address = `storage/storage/v1/b/${name}/iam`;
  return {
    read: () => callGoogle("GET", `${address}?optionsRequestedPolicyVersion=3`),
    write: (policy) => callGoogle("PUT", address, policy),
    gcloud: `storage buckets add-iam-policy-binding gs://${name}`,
  };
}

export function parsePolicy(policy: unknown): IamPolicy {
  return policySchema.parse(policy);
}

/**
 * Lists the account's roles on a resource. A policy that cannot be read gives none, as a new
 * project has yet to make the account.
 */
async function fetchRoles(resource: Resource, account: string): Promise<string[]> {
  const { bindings } = parsePolicy((await ignoreStatuses([403, 404], resource.read())) ?? {});
  return bindings
    .filter(({ members }) => members.includes(`serviceAccount:${account}`))
    .map(({ role }) => role);
}

/** Lists the roles that the functions need and their account lacks. */
export async function fetchMissingGrants({ id, number, bucket }: ProjectRef): Promise<RoleGrant[]> {
  const account = `${number}-compute@developer.gserviceaccount.com`;
  const project = projectResource(id);
  const projectRoles = await fetchRoles(project, account);
  const needed: [string, Resource][] = [];
  if (!projectRoles.includes("roles/editor") && !projectRoles.includes("roles/owner")) {
    needed.push(["roles/cloudbuild.builds.builder", project], ["roles/datastore.user", project]);
    if (bucket) needed.push(["roles/storage.objectAdmin", bucketResource(bucket.name)]);
  }
  // Even an Editor may not sign a package's URL without it.
  if (bucket) needed.push(["roles/iam.serviceAccountTokenCreator", accountResource(id, account)]);

  const missing: RoleGrant[] = [];
  for (const [role, resource] of needed) {
    const resourceRoles = resource === project ? [] : await fetchRoles(resource, account);
    if (![...projectRoles, ...resourceRoles].includes(role))
      missing.push({ role, account, resource });
  }
  return missing;
}

export async function applyGrant({ role, account, resource }: RoleGrant): Promise<void> {
  const policy = parsePolicy(await resource.read());
  const member = `serviceAccount:${account}`;
  const binding = policy.bindings.find((binding) => binding.role === role && !binding.condition);
  if (binding) binding.members.push(member);
  else policy.bindings.push({ role, members: [member] });
  await resource.write(policy);
}

/** The command with which an Owner can make the grant by hand. */
export function gcloudCommandOf({ role, account, resource }: RoleGrant): string {
  return `gcloud ${resource.gcloud} --member serviceAccount:${account} --role ${role}`;
}
