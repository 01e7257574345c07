import { Scope } from "../../core/auth/scope";
import { creatorId } from "../../core/fields";
import { publicOperation } from "../../core/operation";
import { CUSTOMER } from "../../core/records/audit-event";
import { brandView, presentBrand } from "./brand";

export const getBrand = publicOperation({
  summary: "Get a creator's name, logo, colour and support address. An unknown creator has none",
  limit: "storefront",
  readOnly: true,
  input: { creatorId },
  output: { brand: brandView },
  async run({ creatorId }) {
    return { brand: presentBrand(creatorId, await new Scope(creatorId, CUSTOMER).settings()) };
  },
});
