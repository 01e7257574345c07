import type { VNode } from "preact";
import { call } from "../shared/api";
import { SellerHelp, SellerMark } from "../shared/brand";
import { saveJson } from "../shared/save-file";
import { Empty } from "../shared/states";
import { attempt } from "../shared/toast";
import { type Holding, LicenseCard } from "./license-card";

interface AccountProps {
  licenses: Holding[];
  hasPaid: boolean;
  onChanged(): void;
}

export function Account({ licenses, hasPaid, onChanged }: AccountProps): VNode {
  const download = async (): Promise<void> =>
    saveJson("my-data.json", (await call("portalExport")).export);
  return (
    <main class="portal stack">
      <SellerMark />
      <div class="heading">
        <div>
          <h1>Your licences</h1>
          <p class="muted">{licenses[0]?.email}</p>
        </div>
        <div class="row">
          <button type="button" class="button" onClick={() => attempt(download())}>
            Export my data
          </button>
          <button
            type="button"
            class="button"
            onClick={() => attempt(call("portalSignOut").then(onChanged))}
          >
            Sign out
          </button>
        </div>
      </div>
      {hasPaid && <p class="notice good">Thank you. A payment can take a minute to show here.</p>}
      {licenses.length === 0 && <Empty title="This address has no licences" />}
      {licenses.map((license) => (
        <LicenseCard key={license.id} license={license} onChanged={onChanged} />
      ))}
      <SellerHelp />
    </main>
  );
}
