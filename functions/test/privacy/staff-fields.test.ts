import { seal } from "../../src/core/crypto/secrets";
import { db } from "../../src/core/db/client";
import { useKeyward } from "../support/keyward";
import { stored } from "../support/maintenance";
import { asCustomer } from "../support/portal";

const keyward = useKeyward();

test("notes are exported to staff alone, a kept key to nobody, and erasure takes all", async () => {
  const shop = await keyward.shop();
  const { creatorId } = shop;
  const { id, email } = await shop.license({ notes: "Haggles", metadata: { team: "Quill" } });
  const { licenseKey } = await keyward.ok("rotateKey", { licenseId: id });
  const [{ keyHash, formerKeyHashes }] = await stored(shop, "licenses");
  const sealedKey = seal(licenseKey);
  await db().doc(`creators/${creatorId}/licenses/${keyHash}`).update({ sealedKey });

  const staffs = (await keyward.ok("privacyExport", { creatorId, email })).export;
  const browser = await asCustomer(keyward, creatorId, email);
  const own = (await keyward.ok("portalExport", {}, browser)).export;
  expect(staffs.licenses).toMatchObject([{ notes: "Haggles", metadata: { team: "Quill" } }]);
  expect(own.licenses).toMatchObject([{ metadata: { team: "Quill" } }]);
  expect(JSON.stringify(own)).not.toMatch(/Haggles|"notes"/);
  for (const secret of [licenseKey, sealedKey, formerKeyHashes[0]])
    expect(JSON.stringify([staffs, own])).not.toContain(secret);

  await keyward.ok("privacyErase", { creatorId, email });
  const [erased] = await stored(shop, "licenses");
  expect(erased).toMatchObject({ notes: null, sealedKey: null, formerKeyHashes: [] });
  expect(erased.metadata).toEqual({});
});
