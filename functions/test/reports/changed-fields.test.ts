import { useKeyward } from "../support/keyward";

const keyward = useKeyward();

async function sentences({ creatorId }, action) {
  const { events } = await keyward.ok("listAuditEvents", { creatorId, action, describe: true });
  return events.map(({ sentence }) => sentence);
}

// A form sends every field that it has, changed or not.

test("a product's history names only the fields that changed", async () => {
  const fields = { name: "Gallery", requireActivation: true, devSites: ["*.preview.example"] };
  const shop = await keyward.shop(fields);
  const { productId } = shop;
  await keyward.ok("updateProduct", { productId, ...fields, recoverableKeys: true });
  expect(await sentences(shop, "product.updated")).toEqual(["Changed Gallery: recoverable keys."]);
});

test("so does a discount code's", async () => {
  const shop = await keyward.shop({ name: "Gallery" });
  const { creatorId, productId } = shop;
  const terms = { creatorId, productId, code: "SPRING", percentOff: 10, isActive: true };
  await keyward.ok("createDiscountCode", terms);
  await keyward.ok("updateDiscountCode", { ...terms, maxUses: 5 });
  expect(await sentences(shop, "discount_code.updated")).toEqual([
    "Changed a discount code for Gallery: max uses.",
  ]);
});
