import type { Source } from "./source";

export const lmfwc: Source = {
  label: "License Manager for WooCommerce",
  marks: "orderid validfor timesactivated timesactivatedmax",
  titles: {
    validFor: "validfor",
    productId: "productid",
    licenseId: "id",
    orderId: "orderid",
    customerId: "userid",
  },
  // Its table holds numbers: sold, delivered, active, inactive and disabled.
  statuses: { 1: "active", 2: "active", 3: "active", 4: "active", 5: "suspended" },
  stock: "active inactive 3 4",
  blankLimit: "unlimited",
};
