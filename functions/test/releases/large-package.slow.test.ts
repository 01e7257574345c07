import { createHash, randomBytes } from "node:crypto";
import { join } from "node:path";
import { Readable } from "node:stream";
import { ZipFile } from "yazl";
import { useProcesses } from "../support/process";
import { openShop } from "../support/shop";

const servers = useProcesses();
const MB = 1024 * 1024;

describe("a 200 MB package", () => {
  test("goes up and comes down in streams", async () => {
    const watcher = JSON.stringify(join(__dirname, "watch-buffers.cjs"));
    const server = await servers.start({ NODE_OPTIONS: `--expose-gc --require ${watcher}` });
    const shop = await openShop(server);
    const ref = { productId: shop.productId, version: "2.0.0" };

    const zip = new ZipFile();
    zip.addReadStream(Readable.from(Array(200).fill(randomBytes(MB))), "big.bin", {
      compress: false,
    });
    zip.end();
    const sent = createHash("sha256");
    const body = Readable.from(zip.outputStream).map((chunk) => (sent.update(chunk), chunk));
    await fetch((await server.ok("createRelease", ref)).uploadUrl, {
      method: "PUT",
      body,
      duplex: "half",
    });
    const { release } = await server.ok("publishRelease", ref);

    const claim = {
      licenseKey: (await shop.license()).key,
      productSlug: shop.product.slug,
      siteUrl: "example.com",
    };
    const { downloadUrl } = await server.ok("checkUpdate", { ...claim, currentVersion: "1" });
    const received = createHash("sha256");
    for await (const chunk of (await fetch(downloadUrl)).body) received.update(chunk);

    const hash = sent.digest("hex");
    expect([release.sha256, received.digest("hex")]).toEqual([hash, hash]);
    expect(release.size).toBeGreaterThan(200 * MB);
    await server.stop();
    expect(Number(/peak buffers (\d+)/.exec(server.output)[1])).toBeLessThan(release.size / 2);
  });
});
