#!/usr/bin/env node
import { fileError, systemCodeOf } from "../errors.js";
import { reportFailure } from "./failure.js";
import { runProgram } from "./program.js";

// A reader such as `head` may leave early.
process.stdout.on("error", (error) => {
  if (systemCodeOf(error) === "EPIPE") return;
  process.exitCode = reportFailure(fileError("write", "stdout", error), { command: "", json: false });
});
await runProgram(process.argv.slice(2));
