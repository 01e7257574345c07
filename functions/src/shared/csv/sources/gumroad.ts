import type { Source } from "./source";

/** The sales export. */
export const gumroad: Source = {
  label: "Gumroad",
  marks: "purchaseid itemname purchaseemail gifteeemail licensekeyenabled fullyrefunded",
  titles: {
    email: "buyeremail",
    otherEmail: "purchaseemail",
    recipientEmail: "gifteeemail",
    product: "itemname",
    productId: "productid",
    variant: "variants",
    quantity: "quantity",
    expires: "subscriptionenddate",
    recurrence: "recurrence",
    enabled: "licensekeyenabled",
    disabled: "accessrevoked",
    // "Refunded?" is also set by a partial refund, which leaves the key working.
    refunded: "fullyrefunded refunded",
    disputed: "disputed",
    disputeWon: "disputewon",
    orderId: "ordernumber",
  },
  harmless: "state refunded partialrefund",
  footer: "Totals",
  variantName: /^\((.+)\)$/,
};
