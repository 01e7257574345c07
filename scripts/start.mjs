#!/usr/bin/env node
// The `keyward` command. It is written in functions/cli, and built here on first use.
import { buildFunctions, buildWeb, checkTypes } from "./setup.mjs";

const [subcommand, ...rest] = process.argv.slice(2);
const deploys = subcommand === "deploy" && !rest.includes("--help");

buildFunctions();
if (deploys) checkTypes();
if (deploys || subcommand === undefined) buildWeb();
await import("../functions/lib/cli/main.js");
