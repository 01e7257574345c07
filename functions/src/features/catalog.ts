import type { z } from "zod";
import type { Operation } from "../core/operation";

/** Every operation, by name. Each module exports the operation under that same name. */
const MODULES = {
  createApiKey: () => import("./api-keys/create-api-key"),
  createCreatorKey: () => import("./api-keys/create-creator-key"),
  listApiKeys: () => import("./api-keys/list-api-keys"),
  listCreatorKeys: () => import("./api-keys/list-creator-keys"),
  revokeApiKey: () => import("./api-keys/revoke-api-key"),
  revokeCreatorKey: () => import("./api-keys/revoke-creator-key"),

  getBrand: () => import("./brand/get-brand"),
  getLogo: () => import("./brand/get-logo"),

  previewEmail: () => import("./email/preview-email"),
  sendTestEmail: () => import("./email/send-test-email"),
  listUnsentEmails: () => import("./email/list-unsent-emails"),
  retryEmail: () => import("./email/retry-email"),
  discardEmail: () => import("./email/discard-email"),

  getSettings: () => import("./settings/get-settings"),
  updateSettings: () => import("./settings/update-settings"),

  getSigningKeys: () => import("./signing/get-signing-keys"),
  rotateSigningKey: () => import("./signing/rotate-signing-key"),

  createDiscountCode: () => import("./discounts/create-discount-code"),
  deleteDiscountCode: () => import("./discounts/delete-discount-code"),
  listDiscountCodes: () => import("./discounts/list-discount-codes"),
  updateDiscountCode: () => import("./discounts/update-discount-code"),
  validateDiscountCode: () => import("./discounts/validate-discount-code"),

  createLicense: () => import("./billing/manage/create-license"),
  deleteLicense: () => import("./licenses/delete-license"),
  extendLicenses: () => import("./licenses/extend-licenses"),
  getLicense: () => import("./licenses/get-license"),
  listLicenses: () => import("./search/list-licenses"),
  revealKey: () => import("./licenses/reveal-key"),
  rotateKey: () => import("./licenses/rotate-key"),
  updateLicense: () => import("./billing/manage/update-license"),

  activateLicense: () => import("./activations/activate-license"),
  deactivateLicense: () => import("./activations/deactivate-license"),
  listActivations: () => import("./activations/list-activations"),
  removeActivation: () => import("./activations/remove-activation"),
  validateLicense: () => import("./activations/validate-license"),
  explainLicense: () => import("./support/explain-license"),

  adjustUsage: () => import("./usage/adjust-usage"),
  recordUsage: () => import("./usage/record-usage"),

  checkUpdate: () => import("./releases/check-update"),
  createRelease: () => import("./releases/create-release"),
  deleteRelease: () => import("./releases/delete-release"),
  downloadRelease: () => import("./releases/download-release"),
  listReleases: () => import("./releases/list-releases"),
  publishRelease: () => import("./releases/publish-release"),
  updateRelease: () => import("./releases/update-release"),

  downloadFile: () => import("./feeds/download-file"),
  getFeed: () => import("./feeds/get-feed"),

  activateInstance: () => import("./lemon-squeezy/activate-instance"),
  deactivateInstance: () => import("./lemon-squeezy/deactivate-instance"),
  validateInstance: () => import("./lemon-squeezy/validate-instance"),

  eddActivate: () => import("./edd/edd-activate"),
  eddCheck: () => import("./edd/edd-check"),
  eddDeactivate: () => import("./edd/edd-deactivate"),
  eddDownload: () => import("./edd/edd-download"),
  eddVersions: () => import("./edd/edd-versions"),

  createProduct: () => import("./products/create-product"),
  createVariant: () => import("./products/create-variant"),
  deleteProduct: () => import("./products/delete-product"),
  deleteVariant: () => import("./products/delete-variant"),
  getProduct: () => import("./products/get-product"),
  listProducts: () => import("./products/list-products"),
  listVariants: () => import("./products/list-variants"),
  updateProduct: () => import("./products/update-product"),
  updateVariant: () => import("./products/update-variant"),

  requestTrial: () => import("./trials/request-trial"),

  getStorefront: () => import("./billing/checkout/get-storefront"),
  createCheckout: () => import("./billing/checkout/create-checkout"),
  listUnfulfilled: () => import("./billing/ledger/list-unfulfilled"),
  resolveUnfulfilled: () => import("./billing/ledger/resolve-unfulfilled"),
  claimPurchase: () => import("./billing/checkout/claim-purchase"),
  listPayments: () => import("./billing/ledger/list-payments"),
  stripeWebhook: () => import("./billing/stripe/stripe-webhook"),

  connectStripeEndpoint: () => import("./billing/setup/connect-stripe-endpoint"),
  dismissStripeProblem: () => import("./billing/setup/dismiss-stripe-problem"),
  getStripeSetup: () => import("./billing/setup/get-stripe-setup"),

  cancelLicense: () => import("./billing/manage/cancel-license"),
  refundPayment: () => import("./billing/manage/refund-payment"),

  exportLicenses: () => import("./migration/export-licenses"),
  importLicenses: () => import("./migration/import-licenses"),

  privacyErase: () => import("./privacy/privacy-erase"),
  privacyExport: () => import("./privacy/privacy-export"),

  changeCustomerEmail: () => import("./support/change-customer-email"),
  getCustomer: () => import("./support/get-customer"),
  sendPortalLink: () => import("./support/send-portal-link"),

  getSession: () => import("./sessions/get-session"),
  signIn: () => import("./sessions/sign-in"),
  signOut: () => import("./sessions/sign-out"),

  getPortal: () => import("./portal/get-portal"),
  portalActivateOffline: () => import("./portal/portal-activate-offline"),
  portalBilling: () => import("./portal/portal-billing"),
  portalDownload: () => import("./portal/portal-download"),
  portalExport: () => import("./portal/portal-export"),
  portalFreeSeat: () => import("./portal/portal-free-seat"),
  portalReleases: () => import("./portal/portal-releases"),
  portalRenew: () => import("./portal/portal-renew"),
  portalRevealKey: () => import("./portal/portal-reveal-key"),
  portalRotateKey: () => import("./portal/portal-rotate-key"),
  portalSignIn: () => import("./portal/portal-sign-in"),
  portalSignOut: () => import("./portal/portal-sign-out"),
  requestPortalLink: () => import("./portal/request-portal-link"),

  createWebhook: () => import("./webhooks/create-webhook"),
  deleteWebhook: () => import("./webhooks/delete-webhook"),
  listWebhookDeliveries: () => import("./webhooks/list-webhook-deliveries"),
  listWebhooks: () => import("./webhooks/list-webhooks"),
  resendWebhook: () => import("./webhooks/resend-webhook"),
  updateWebhook: () => import("./webhooks/update-webhook"),

  diagnose: () => import("./diagnostics/diagnose"),
  endCheckup: () => import("./diagnostics/end-checkup"),
  startCheckup: () => import("./diagnostics/start-checkup"),

  getOverview: () => import("./reports/get-overview"),
  getRevenue: () => import("./reports/get-revenue"),
  getStats: () => import("./reports/get-stats"),
  getVersions: () => import("./reports/get-versions"),
  getAdoption: () => import("./reports/get-adoption"),
  getTrends: () => import("./reports/get-trends"),
  health: () => import("./reports/health"),
  listAuditEvents: () => import("./reports/list-audit-events"),
  listCreators: () => import("./reports/list-creators"),
};

export type OperationName = keyof typeof MODULES;

/** What an operation answers. The pages take their types from here. */
export type ReplyOf<Name extends OperationName> =
  Awaited<ReturnType<(typeof MODULES)[Name]>> extends Record<Name, { output: infer Out }>
    ? z.output<Out>
    : never;

export const OPERATION_NAMES = Object.keys(MODULES) as OperationName[];

// The compiler checks here that each module has the export that the catalog promises.
const LOADERS: { [Name in OperationName]: () => Promise<Record<Name, Operation>> } = MODULES;

export function isOperationName(name: string): name is OperationName {
  return Object.hasOwn(MODULES, name);
}

/** Loads one operation's code and no other's. */
export async function loadOperation<Name extends OperationName>(name: Name): Promise<Operation> {
  return (await LOADERS[name]())[name];
}
