import { isDeepStrictEqual } from "node:util";
import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import type { Purchase } from "../../../core/records/billing";
import type { License } from "../../../core/records/license";
import type { TemplateName } from "../../../core/records/outbox";
import { queueLicenseEmail } from "../../email/license-emails";
import type { EmailReport } from "../../email/outbox";
import { isUsable, statusOf } from "../../licenses/status";
import { auditSubject } from "../../licenses/store";
import { type Book, postTo, type Progress, savePosted } from "./accounts";
import type { News } from "./news";
import { salesOf } from "./purchase";

// A licence that exists follows its purchase, and its holder is told what they need to know.

export interface Update extends Progress {
  /** Absent where a person, and not an event, moves the purchase. */
  news?: News;
  /** Where a customer can pay a failed invoice. */
  paymentUrl?: string;
  report?: EmailReport;
}

const refundsIn = ({ payments }: Purchase): number =>
  Object.values(payments).filter(({ reversal }) => reversal.fullyRefunded).length;

/** What the audit log calls the change. */
function nameOf(
  was: License,
  license: License,
  update: Update,
  now: number,
): "suspended" | "renewed" | "updated" {
  const { before, after, news } = update;
  const hasSale = (purchase: Purchase): boolean =>
    salesOf(purchase).some(({ licenseId }) => licenseId === license.id);
  const [from, to] = [statusOf(was, now), statusOf(license, now)];
  if (to === "suspended" && from !== "suspended") return "suspended";
  const isNextPeriod = news?.isRenewal === true && after.paidThrough !== before.paidThrough;
  return isNextPeriod || !hasSale(before) ? "renewed" : "updated";
}

function isNewFailure({ before, after, news }: Update): boolean {
  const failedInvoice = news?.failedInvoice;
  if (!failedInvoice || before.failedInvoices.includes(failedInvoice.id)) return false;
  return after.endedAt === null && !after.payments[failedInvoice.id]?.receipt;
}

function letterFor(
  was: License,
  license: License,
  update: Update,
  now: number,
): TemplateName | undefined {
  if (license.hold) return undefined;
  if (isNewFailure(update)) return "payment_failed";
  const bought = ({ expiresAt, variantId, quantity, refunded }: License): unknown[] => [
    expiresAt,
    variantId,
    quantity,
    refunded,
  ];
  const isRefund = refundsIn(update.after) > refundsIn(update.before);
  if (isRefund && !isDeepStrictEqual(bought(was), bought(license))) return "license_refunded";
  const name = nameOf(was, license, update, now);
  if (name === "suspended") return license.refunded ? "license_refunded" : "license_suspended";
  return name === "renewed" && isUsable(statusOf(license, now)) ? "license_renewed" : undefined;
}

export function follow(
  change: Change,
  scope: Scope,
  book: Book,
  was: License,
  update: Update,
): License {
  const { now } = change;
  let license = postTo(change, scope, book, was, update);
  if (!isDeepStrictEqual(license, was)) {
    license = savePosted(change, scope, was, license);
    const details = { status: license.status };
    change.audit(`license.${nameOf(was, license, update, now)}`, {
      ...auditSubject(license),
      details,
    });
  }

  const template = letterFor(was, license, update, now);
  if (template === "payment_failed") change.audit("payment.failed", auditSubject(license));
  const values = { payment_url: update.paymentUrl };
  const { report } = update;
  if (template)
    queueLicenseEmail(change, scope, { template, product: book.product, license, values, report });
  return license;
}
