import { OPERATION_NAMES } from "../../src/catalog";
import * as exported from "../../src/index";

const https = Object.entries(exported).filter(([, { __endpoint }]) => __endpoint.httpsTrigger);

test("the HTTPS functions are the operations and the gateway", () => {
  expect(https.map(([name]) => name).sort()).toEqual([...OPERATION_NAMES, "gateway"].sort());
});

test.each(Object.entries(exported))(
  "%s is a bounded v2 function with both secrets",
  (_, target) => {
    expect(target.__endpoint).toMatchObject({
      platform: "gcfv2",
      maxInstances: expect.any(Number),
      secretEnvironmentVariables: [{ key: "ADMIN_SECRET" }, { key: "MASTER_KEY" }],
    });
  },
);

test.each(https)("%s is open to callers with no Google account", (_, target) => {
  expect(target.__endpoint.httpsTrigger.invoker).toEqual(["public"]);
});
