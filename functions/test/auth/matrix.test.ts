import { loadOperation, OPERATION_NAMES } from "../../src/catalog";
import { FUNCTION_ENDPOINTS } from "../support/endpoints";
import { SAMPLES } from "../support/samples";
import { testAccess } from "./matrix";
import { RULES } from "./rules";

test("every operation has a rule and a sample, and nothing else has", () => {
  expect(Object.keys(RULES).sort()).toEqual([...OPERATION_NAMES].sort());
  expect(Object.keys(SAMPLES).sort()).toEqual([...OPERATION_NAMES].sort());
});

test.each(OPERATION_NAMES)("%s declares the level that it enforces", async (name) => {
  expect((await loadOperation(name)).access).toBe(RULES[name].declares ?? RULES[name].level);
});

testAccess(FUNCTION_ENDPOINTS);
