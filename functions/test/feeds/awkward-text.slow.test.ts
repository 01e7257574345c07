import escapeHtml from "escape-html";
import fc from "fast-check";
import { load } from "js-yaml";
import { useKeyward } from "../support/keyward";
import { appcastItems, ship, tauriSignature } from "./support";

const keyward = useKeyward();

let shop, auth;
beforeEach(async () => {
  shop = await keyward.shop();
  auth = (await shop.license()).key;
});

const feed = (path) =>
  keyward.send("GET", `/api/feeds/${shop.product.slug}/${path}`, undefined, { auth });
const yaml = async (path) => load((await feed(`electron/${path}`)).body);
const release = (version, files, more?) => ship(keyward, shop, version, files, more);
const windows = (name, arch, signature) => ({ name, platform: "windows", arch, signature });

test("changelogs and file names stay text", async () => {
  const awkward = [
    ...`<>&"'#?%:{}[]*!|;=+ é😀\u2028\uFFFE`,
    "]]>",
    "&lt;",
    "<script>",
    "- ",
    "%2F",
  ];
  const text = (...more) =>
    fc.string({ unit: fc.constantFrom(...awkward, ...more), maxLength: 20 });
  let patch = 0;
  await fc.assert(
    fc.asyncProperty(text(), text("\n", "\t", "\\", "\n---\n"), async (middle, notes) => {
      const [version, name, changelog] = [`1.0.${patch++}`, `a${middle}.exe`, `${notes}.`];
      const { bytes } = await release(version, [windows(name, null, tauriSignature(version))], {
        changelog,
      });

      const manifest = await yaml("latest.yml");
      const [item] = appcastItems((await feed("appcast.xml")).body);
      const { body: tauri } = await feed("tauri/windows/x86_64/0.1.0");
      expect([manifest.releaseNotes, tauri.notes]).toEqual([changelog, changelog]);
      expect(item.description.split("<br>")).toEqual(
        changelog.replaceAll("\uFFFE", "\uFFFD").split("\n").map(escapeHtml),
      );
      const base = `${keyward.url}/api/feeds/${shop.product.slug}/`;
      for (const url of [`electron/${manifest.files[0].url}`, item.enclosure.url, tauri.url]) {
        expect((await feed(url.replace(base, ""))).body).toBe(bytes[name].toString());
      }
    }),
    { seed: 11, numRuns: 12 },
  );
});
