import type { Source } from "./source";

export const paddle: Source = {
  label: "Paddle Classic",
  marks: "licensecode datesent paddleissuedlicense paddlelicenseid",
  titles: {
    created: "datesent",
    productId: "productid",
    licenseId: "paddlelicenseid",
    orderId: "orderid",
  },
};
