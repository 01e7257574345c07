import { DAY } from "../../src/shared/time";
import { mailTo } from "../support/mail";
import { useProcesses } from "../support/process";
import { openShop } from "../support/shop";
import { until } from "../support/until";

const { newFolder, start } = useProcesses();

test("the local server runs maintenance by itself", async () => {
  const dataDir = newFolder();
  const first = await start({ DATA_DIR: dataDir });
  const expiresAt = new Date(Date.now() + 3 * DAY).toISOString();
  const { email } = await (await openShop(first)).license({ expiresAt, sendEmail: false });
  await first.stop();

  // The timer's first run is at the start, so a restart spares the wait for the next.
  await start({ DATA_DIR: dataDir });
  const mail = await until(async () => (await mailTo({ dataDir }, email))[0]);
  expect(mail.subject).toContain("expires on");
});
