import { ADMIN_SECRET, MASTER_KEY } from "../support/client";
import { useSmtp } from "../support/mail";
import { openShop } from "../support/shop";
import { connectStripe, stripePurchase } from "../support/stripe";
import { useCluster } from "./cluster";

const smtp = useSmtp();
const { servers } = useCluster();

test("each request logs one JSON line with its reply's id, and no line holds a secret or a person", async () => {
  const [server] = servers;
  const before = server.output.length;
  await server.ok("updateSettings", { smtpUrl: smtp.url, fromAddress: "shop@example.com" });
  smtp.refusing = true;
  const shop = await openShop(server);
  const [apiKey, license] = [await shop.apiKey(), await shop.license({ name: "Ann Private" })];
  const { secret, deliver } = await connectStripe(server, shop.creatorId);
  const sale = stripePurchase({ mode: "payment", metadata: { productSlug: shop.product.slug } });
  await deliver(sale.completed());
  const claim = {
    licenseKey: license.key,
    productSlug: shop.product.slug,
    siteUrl: "private.example.com",
    apiKey,
  };
  const replies = [
    await server.send("GET", `/validateLicense?${new URLSearchParams(claim)}`),
    await server.call("listProducts", {}, { auth: "guess" }),
  ];

  const ids = replies.map(({ headers }) => headers.get("x-request-id"));
  await server.printed(new RegExp(`${ids[1]}.*\n`));
  const lines = server.output
    .slice(before)
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.filter(({ requestId }) => ids.includes(requestId))).toMatchObject([
    { severity: "INFO", operation: "validateLicense", status: 200 },
    { severity: "INFO", operation: "listProducts", status: 401, code: "unauthorized" },
  ]);
  const unsent = lines.filter(({ message }) => message === "email not sent");
  const causes = unsent.map(
    ({ requestId }) =>
      lines.find((line) => line.requestId === requestId && line.operation)?.operation,
  );
  expect(causes).toEqual(["createLicense", "stripeWebhook"]);
  for (const text of [
    ADMIN_SECRET,
    MASTER_KEY,
    apiKey,
    secret,
    smtp.password,
    "guess",
    license.key,
    license.email,
    sale.email,
    "Private",
    "private",
  ]) {
    expect(JSON.stringify(lines)).not.toContain(text);
  }
});
