import { forgetDeployment, loadDeployment } from "../../src/core/deployment";

/** Resets the meter with the settings freshly cached, so that reloading them is never counted by chance. */
export async function startCounting(keyward) {
  forgetDeployment();
  await loadDeployment();
  keyward.firestore.meter.reset();
}
