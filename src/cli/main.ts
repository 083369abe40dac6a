#!/usr/bin/env node
import { systemCodeOf } from "../errors.js";
import { runProgram } from "./program.js";

// A reader such as `head` may leave early.
process.stdout.on("error", (error) => {
  if (systemCodeOf(error) !== "EPIPE") throw error;
});
await runProgram(process.argv.slice(2));
