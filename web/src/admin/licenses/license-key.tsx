import type { VNode } from "preact";
import { ShowKey } from "../../shared/show-key";
import type { Product } from "../use-products";
import { useWorkspace } from "../workspace";
import type { License } from "./license-table";

export function LicenseKey({ license, product }: { license: License; product: Product }): VNode {
  const { api, may } = useWorkspace();
  const mayReveal = may.admin && product.recoverableKeys && !license.erased;
  return (
    <ShowKey
      masked={license.licenseKeyMasked}
      reveal={mayReveal ? () => api("revealKey", { licenseId: license.id }) : undefined}
    />
  );
}
