import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

export const MAIN = fileURLToPath(new URL("../../../dist/cli/main.js", import.meta.url));

/** Starts the built command line. `done` gives its exit code and output; `json` is stdout parsed, under `--json`. */
export function startUwbench(args, options = {}) {
  const child = spawn(process.execPath, [MAIN, ...args.map(String)], { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const done = new Promise((resolve) => child.on("close", resolve)).then((code) => ({
    code,
    ...output,
    json: args.includes("--json") && output.stdout ? JSON.parse(output.stdout) : undefined,
  }));
  return { child, output, done };
}

export const uwbench = (...args) => startUwbench(args).done;

/** A folder that is removed when the running test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "uwbench-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
