import type { Scope } from "../../../core/auth/scope";
import { startSession } from "../../../core/auth/session";
import { personHashes, personOf } from "../../../core/crypto/person";
import { portalUrlOf } from "../../../core/deployment";
import type { License } from "../../../core/records/license";
import type { Deployment } from "../../../core/records/settings";
import { MINUTE } from "../../../shared/time";
import { queueMail } from "../../email/outbox";
import { blankReport, type EmailReport } from "../../email/status";
import { auditSubject } from "../../licenses/store";

const LINK_TIME = 15 * MINUTE;

/** Emails a licence's holder a link that signs them in to the portal. */
export async function sendSignInLink(
  scope: Scope,
  settings: Deployment,
  license: License,
  to: string,
): Promise<EmailReport> {
  const product = await scope.loadProduct(license.productId);
  const { creatorId } = scope;
  const holder = { creatorId, person: personOf(to), hashes: personHashes(to) };

  return scope.change(async (change) => {
    const token = startSession(change, { kind: "link", ...holder }, LINK_TIME);
    // In the fragment, the token reaches no server or log, and opening the link does not spend it.
    const link = `${portalUrlOf(settings, creatorId)}#token=${token}`;
    const report = blankReport();
    queueMail(
      change,
      scope,
      {
        template: "portal_link",
        to,
        productId: product.id,
        // It signs in this address, and so must not follow the licence to another.
        licenseId: null,
        uselessAt: change.now + LINK_TIME,
        values: {
          customer_name: license.name ?? to,
          product_name: product.name,
          sign_in_url: link,
        },
      },
      report,
    );
    change.audit("portal.link_sent", auditSubject(license));
    return report;
  });
}
