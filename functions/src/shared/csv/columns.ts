// The columns that an import can read, and the titles that they go by.
/**
 * The titles that each column goes by in any file, best first. Case, spaces and punctuation do not
 * count. A column with none is read only where a source or the caller names it.
 */
const COMMON_TITLES = {
  key: "licensekey key serialkey serialnumber serial productkey activationkey licensecode activationcode license licensenumber code",
  email:
    "email customeremail emailaddress useremail buyeremail billingemail purchaseemail owneremail customeremailaddress mail",
  name: "customername fullname buyername licensee name customer buyer",
  firstName: "firstname givenname",
  lastName: "lastname surname familyname",
  status: "status licensestatus state",
  expires:
    "expiresat expires expiry expirydate expiration expirationdate dateexpiry validuntil expireson expdate enddate",
  limit:
    "activationlimit activationslimit maxactivations maxmachines maxalloweddomains timesactivatedmax sitelimit seatlimit maxsites maxseats maxuses limit seats",
  sites:
    "sites siteurls siteurl site activesites activatedsites registereddomains domains domain urls url",
  machines: "machines machinefingerprints machinefingerprint fingerprints fingerprint",
  product: "productslug product productname productid",
  variant: "variant variantname tier plan",
  created: "createdat created datecreated createdon purchasedate",
  stripeSubscriptionId: "stripesubscriptionid stripesubscription subscriptionid subscription",

  /** Used where `email` is blank. */
  otherEmail: "",
  /** Whom a gift is for. The licence is theirs, and not the buyer's. */
  recipientEmail: "",
  /** Multiplies the variant's seats. */
  quantity: "",
  /** Days from `created`, used where `expires` is blank. */
  validFor: "",
  /** Anything here marks a membership, which should have an end. */
  recurrence: "",

  // Yes or no.
  enabled: "",
  disabled: "",
  refunded: "",
  disputed: "",
  disputeWon: "",
  cancelled: "",
  test: "",

  // The other system's ids.
  productId: "",
  variantId: "",
  licenseId: "",
  orderId: "",
  orderItemId: "",
  customerId: "",
};

export type Column = keyof typeof COMMON_TITLES;
export const COLUMNS = Object.keys(COMMON_TITLES) as Column[];

/** Which title each column is read from. */
export type Titles = Partial<Record<Column, string>>;

/** Reduces a title to the form in which titles are compared: `Licence Key` gives `licensekey`. */
export function normalizeTitle(title: string): string {
  return title
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "")
    .replace("licence", "license");
}

/** Splits a list that is written with spaces between its items. */
export function wordsOf(list: string = ""): string[] {
  return list.split(" ").filter(Boolean);
}

/** Lists the titles that a column goes by in any file, best first. */
export function spellingsOf(column: Column): string[] {
  return wordsOf(COMMON_TITLES[column]);
}
