import { asOperator } from "../../support/outcomes";
import { unique } from "../../support/shop";

const [LICENSES, SEATS] = [6, 3];

async function checkLicense(shop, collection, { id, keys, told }) {
  const [license, ...twins] = collection("licenses").filter((each) => each.id === id);
  const seats = collection("seats").filter(({ licenseId }) => licenseId === id);
  const rows = (action) =>
    collection("auditEvents").filter(
      (row) => row.licenseId === id && row.action === `license.${action}`,
    );
  const replies = (kind) => told.filter((reply) => reply.kind === kind);
  expect([twins, license.activationCount]).toEqual([[], seats.length]);
  expect(seats.length).toBeLessThanOrEqual(license.hold === "cancelled" ? 0 : SEATS);

  const known = await Promise.all(
    keys.map(async (key) => (await shop.validate(key)).status === 200),
  );
  expect(known.filter(Boolean)).toHaveLength(1);

  // Every change that a caller was told of has its row, once, and no row lacks its change.
  const taken = rows("activated").map(({ details }) => details.activationId);
  const granted = new Set(replies("activate").map(({ activationId }) => activationId));
  expect(taken.toSorted()).toEqual([...granted].sort());
  expect(taken).toEqual(expect.arrayContaining(seats.map((seat) => seat.id)));
  expect(rows("key_rotated")).toHaveLength(replies("rotate").length);
  expect([rows("erased").length, license.erased]).toEqual(
    replies("erase").length > 0 ? [1, true] : [0, false],
  );
  expect(license.hold === "cancelled").toBe(replies("cancel").length + replies("erase").length > 0);
  expect(license.hold === "cancelled").toBe(rows("cancelled").length + rows("erased").length > 0);
  if (license.hold === "cancelled") return;
  const rotatedAway = rows("key_rotated").reduce(
    (sum, { details }) => sum + details.deactivatedSites,
    0,
  );
  expect(taken.length - rows("deactivated").length - rotatedAway).toBe(seats.length);
}

/** Licences whose seats are taken and freed, and which are rotated, cancelled and erased. */
export async function seats({ shop }) {
  const licenses = [];
  for (let n = 0; n < LICENSES; n++) {
    const { id, key, email } = await shop.license({ activationLimit: SEATS });
    licenses.push({ id, email, keys: [key], told: [] });
  }

  async function play({ kind, who, what, server }) {
    // Half of the licences are never ended, so that seats are fought over to the last.
    const license =
      licenses[who % (kind === "cancel" || kind === "erase" ? LICENSES / 2 : LICENSES)];
    const claim = {
      licenseKey: license.keys.at(-1),
      productSlug: shop.product.slug,
      machineFingerprint: `m${what}`,
    };
    const retriable = { ...asOperator, headers: { "idempotency-key": unique("rotation") } };
    const reply = await {
      activate: () => server.call("activateLicense", claim),
      deactivate: () => server.call("deactivateLicense", claim),
      rotate: () => server.call("rotateKey", { licenseId: license.id }, retriable),
      cancel: () => server.call("cancelLicense", { licenseId: license.id }, asOperator),
      erase: () =>
        server.call(
          "privacyErase",
          { creatorId: shop.creatorId, email: license.email },
          asOperator,
        ),
    }[kind]();
    if (reply.status === 200) license.told.push({ kind, ...reply.body });
    if (reply.body.licenseKey) license.keys.push(reply.body.licenseKey);
    return reply;
  }

  return {
    licenseCount: LICENSES,
    moves: { activate: play, deactivate: play, rotate: play, cancel: play, erase: play },
    async check(collection) {
      for (const license of licenses) await checkLicense(shop, collection, license);
    },
  };
}
