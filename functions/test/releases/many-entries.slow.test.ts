import { useKeyward } from "../support/keyward";
import { publish, zipOf } from "../support/releases";
import { useCloudStorage } from "./cloud-storage";

const keyward = useKeyward();
const cloud = useCloudStorage();
let shop;

beforeEach(async () => {
  shop = await keyward.shop();
});

describe("when Cloud Storage", () => {
  beforeAll(() => void (process.env.DATA_DIR = ""));

  test("holds a ZIP of 3,000 entries, it is read in a few requests", async () => {
    const paths = Array.from({ length: 3000 }, (_, n) => [`app/lib/${n}.js`, ""]);
    const zip = await zipOf(Object.fromEntries(paths));
    const before = cloud.reads;
    await publish(keyward, shop, "2.0", { zip });
    expect(cloud.reads - before).toBeLessThan(6);
  });
});
