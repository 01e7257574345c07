import { readFields } from "../../cli/call/fields";
import { loadOperation } from "../../src/catalog";
import { useKeyward } from "../support/keyward";
import { runCommand } from "./support";

const keyward = useKeyward();

const local = () => ({ DATA_DIR: keyward.dataDir, ADMIN_SECRET: keyward.host.adminSecret });
const call = (args, env = {}, input?) =>
  runCommand(["call", ...args], { ...local(), ...env }, input);
const fieldsFor = async (name, line) => readFields(await loadOperation(name), line);

describe("fields", () => {
  test.each([
    [
      "createRelease",
      ["--version", "1.10", "--product-id=42"],
      { version: "1.10", productId: "42" },
    ],
    [
      "createLicense",
      ["--activationLimit", "5", "--name", "007"],
      { activationLimit: 5, name: "007" },
    ],
    ["createLicense", ["--activation-limit", "null"], { activationLimit: null }],
    ["createLicense", ["--send-email", "false"], { sendEmail: false }],
    ["createProduct", ["--is-active", "--name", "true"], { isActive: true, name: "true" }],
    ["createProduct", ["--name=--x", "--slug", "null"], { name: "--x", slug: "null" }],
    ["createVariant", ["--features", '["a"]'], { features: ["a"] }],
    ["updateSettings", ["--rate-limits", '{"admin":9}'], { rateLimits: { admin: 9 } }],
    ["createProduct", ['{"name":"A","slug":"a"}', "--name", "B"], { name: "B", slug: "a" }],
  ])("%s %j", async (name, line, fields) => {
    expect(await fieldsFor(name, line)).toEqual(fields);
  });

  test.each([
    [["--serach", "ann"], /--serach is not a field[^]*--search/],
    [["--search"], /--search needs a value/],
    [["--search", "--page", "2"], /--search needs a value/],
    [["--page", "two"], /--page is not valid JSON/],
    [["ann"], /not valid JSON/],
    [["[1]"], /must be an object/],
  ])("%j is refused", (line, message) =>
    expect(fieldsFor("listLicenses", line)).rejects.toThrow(message),
  );
});

test("a field may be called version, and JSON may come on standard input", async () => {
  const { productId } = await keyward.shop();
  const input = JSON.stringify({ productId });
  const { stdout, code } = await call(["createRelease", "-", "--version", "1.10"], {}, input);
  expect([code, JSON.parse(stdout).release.version]).toEqual([0, "1.10"]);
});
