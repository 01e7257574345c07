import { db } from "../src/core/db/client";
import type { Finding } from "./measures";
import type { Rig } from "./rig";

const SIZES = [10, 1000];
const CURRENCIES = ["usd", "eur", "gbp", "jpy", "chf"];
const MOST_CALLS = 30;

/** A creator with `size` licences, and as many recent payments. Resolves to an API key of theirs. */
async function shopOf({ call }: Rig, size: number): Promise<string> {
  const creatorId = `overview-${size}`;
  const { product } = await call("createProduct", { creatorId, name: "Sized", slug: creatorId });
  const rows = Array.from({ length: size }, (_, n) => `OVERVIEW-KEY-${n},user${n}@example.com`);
  await call("importLicenses", { productId: creatorId, csv: ["key,email", ...rows].join("\n") });
  const batch = db().batch();
  for (let n = 0; n < size; n++) {
    batch.set(db().doc(`creators/${creatorId}/payments/in_${n}`), {
      id: `in_${n}`,
      licenseId: n,
      productId: (product as { id: number }).id,
      amount: 4900,
      net: 4900,
      refunded: 0,
      disputed: false,
      currency: CURRENCIES[n % CURRENCIES.length],
      paidAt: Date.now() - n,
    });
  }
  await batch.commit();
  return String((await call("createApiKey", { creatorId, name: "Bench" })).apiKey);
}

/** Signs in, and counts the calls behind the two requests that loading the page sends. */
async function callsAt(rig: Rig, url: string, size: number): Promise<number> {
  const post = async (operation: string, headers: Record<string, string>): Promise<Response> => {
    const reply = await fetch(`${url}/api/${operation}`, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: "{}",
    });
    if (!reply.ok) throw new Error(`${operation} gave ${reply.status}: ${await reply.text()}`);
    return reply;
  };
  const signedIn = await post("signIn", { authorization: `Bearer ${await shopOf(rig, size)}` });
  const [cookie = ""] = (signedIn.headers.get("set-cookie") ?? "").split(";");

  rig.firestore.meter.reset();
  const { nonce } = (await (await post("getSession", { cookie })).json()) as { nonce: string };
  await post("getOverview", { cookie, "x-wp-nonce": nonce });
  return rig.firestore.meter.read().calls;
}

export async function overview(rig: Rig): Promise<Finding[]> {
  const gateway = await rig.startGateway();
  const calls = [];
  try {
    for (const size of SIZES) calls.push(await callsAt(rig, gateway.url, size));
  } finally {
    await gateway.stop();
  }
  return [
    {
      measure: "Calls to Firestore for the overview, at 10 and 1,000 licences and payments",
      result: calls.join(" and "),
      target: `At most ${MOST_CALLS}`,
      holds: calls.every((count) => count <= MOST_CALLS),
    },
  ];
}
