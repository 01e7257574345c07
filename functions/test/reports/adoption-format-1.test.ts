import { useClock } from "../support/clock";
import { loadFixture, readFixture } from "../support/fixtures";
import { useKeyward } from "../support/keyward";

const fixture = readFixture("format-1.json");
const { creatorId, productSlug, licenseKey } = fixture;

const clock = useClock();
beforeAll(() => clock.advance(fixture.takenAt - Date.now()));
const keyward = useKeyward();
beforeAll(() => loadFixture(fixture));

test("format 1's seats have not reported, until they do", async () => {
  const report = () => keyward.ok("getVersions", { productId: productSlug });
  // Its own `getStats` counted four.
  expect(await report()).toMatchObject({ versions: [], unreported: 4, total: 4 });
  const seat = { licenseKey, productSlug, machineFingerprint: "quill-machine" };
  await keyward.ok("checkUpdate", { ...seat, currentVersion: "1.0.0" });
  expect(await report()).toMatchObject({ versions: [{ version: "1.0.0", seats: 1 }], total: 4 });
});

test("format 1's one trial was paid for", async () => {
  const { trials, turnover } = await keyward.ok("getAdoption", { creatorId });
  expect(trials.months.filter(({ begun }) => begun > 0)).toEqual([
    { month: "2026-12", begun: 1, paid: 1, running: 0, lapsed: 0 },
  ]);
  expect(turnover).toMatchObject({ licenses: [], incomplete: false });
});
