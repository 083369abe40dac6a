import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import { scratchFolder } from "../../src/cli/testing/run.js";
import { eventually, firstLine } from "../processes.js";

/** Debian's own, which sees Debian's Python packages. */
export const PYTHON = "/usr/bin/python3";
export const FIRMWARE_BUILD = resolve("dist/firmware");

export function makeFirmware(...targets) {
  return execFileSync("make", ["-s", "-C", "firmware-protocol/firmware", `BUILD=${FIRMWARE_BUILD}`, ...targets], {
    encoding: "utf8",
  });
}

/** Starts a program, and ends it when the running test ends. */
export function launch(command, ...args) {
  const child = spawn(command, args, { stdio: ["ignore", "pipe", "pipe"] });
  const program = { child, stderr: "", ended: once(child, "exit") };
  child.stderr.on("data", (text) => {
    program.stderr += text;
  });
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await program.ended;
  });
  return program;
}

/** The reference firmware on a pseudo-terminal of its own. */
export async function startFirmware() {
  makeFirmware();
  const program = launch(join(FIRMWARE_BUILD, "uwbench-loopback"));
  return Object.assign(program, { address: await firstLine(program.child) });
}

/** A null-modem cable between two pseudo-terminals. Killing `child` pulls it. */
export async function startCable() {
  const folder = scratchFolder();
  const ends = ["host", "device"].map((name) => join(folder, name));
  const { child } = launch("socat", ...ends.map((path) => `pty,raw,echo=0,link=${path}`));
  await eventually(() => ends.every((path) => existsSync(path))).toBe(true);
  return { child, host: `serial:${ends[0]}`, device: `serial:${ends[1]}` };
}
