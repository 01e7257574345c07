import type { VNode } from "preact";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";

/** Speaks of sites or of machines, by what holds the licence's seats. */
export function RotationWarning({ licenseId }: { licenseId: number }): VNode {
  const { api } = useWorkspace();
  const seats = useLoad(() => api("listActivations", { licenseId })).data?.activations ?? [];
  const kinds = [
    seats.some(({ siteUrl }) => siteUrl !== null) && "sites",
    seats.some(({ siteUrl }) => siteUrl === null) && "machines",
  ].filter(Boolean);
  const loss =
    kinds.length > 0 ? `all ${kinds.join(" and ")} will be deactivated` : "its seats are freed";
  return (
    <p>
      The old key stops working at once, and {loss}. The customer must activate again with the new
      key.
    </p>
  );
}
