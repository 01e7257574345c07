import { dataDir } from "../../../core/config";
import type { PackageStore } from "../packages";

export async function packageStore(): Promise<PackageStore> {
  const folder = dataDir();
  if (folder) return (await import("./disk-store")).diskStore(folder);
  return (await import("./cloud-store")).cloudStore();
}
