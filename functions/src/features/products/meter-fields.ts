import { z } from "zod";
import { METER_RESETS } from "../../core/records/product";
import { integer, line, orNull } from "../../core/request/fields";
import { MAX_COUNT, meterKey } from "../usage/meters";

const MAX_METERS = 20;

const meter = z.strictObject({
  name: line(50),
  // Required, and never read from a blank, lest a slip give usage away.
  limit: orNull(integer(0, MAX_COUNT), ["null"]).describe("Null only counts"),
  resets: z.enum(METER_RESETS).default("never"),
});

export const meters = z
  .array(meter)
  .max(MAX_METERS)
  .refine(
    (all) => new Set(all.map(({ name }) => meterKey(name))).size === all.length,
    "must each have a name of their own",
  )
  .describe("Replaces the whole list");
