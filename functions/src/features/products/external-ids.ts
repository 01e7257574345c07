import { z } from "zod";
import { integer, orNull } from "../../core/request/fields";

// An input replaces all of the ids, so one that is left out is cleared.

const externalId = orNull(integer(1)).default(null);

export const productExternalIds = z.strictObject({
  eddItemId: externalId,
  lemonSqueezyStoreId: externalId,
  lemonSqueezyProductId: externalId,
});

export const variantExternalIds = z.strictObject({
  // Easy Digital Downloads counts its prices from 0.
  eddPriceId: orNull(integer(0)).default(null),
  lemonSqueezyVariantId: externalId,
});
