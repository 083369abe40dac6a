import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { describeDevice } from "../drivers/describe.js";
import { startUwbench } from "../src/cli/testing/run.js";

export const eventually = (look) => expect.poll(look, { timeout: 60_000, interval: 20 });

/** Starts the command line, and kills it when the running test ends. */
export function start(...args) {
  const run = startUwbench(args);
  onTestFinished(async () => {
    run.child.kill("SIGKILL");
    await run.done;
  });
  return run;
}

/** The first line that a server prints, which says that it is ready. */
export async function firstLine(child) {
  const [text] = await Promise.race([once(child.stdout, "data"), once(child, "exit")]);
  if (typeof text === "number" || text === null)
    throw new Error(`${child.spawnargs.join(" ")} ended before it was ready.`);
  return String(text).trim();
}

/** `uwbench emulate` in a process of its own. */
export async function emulate(...args) {
  const run = start(
    "emulate",
    "--json",
    ...(args.includes("--listen") ? [] : ["--listen", "tcp://127.0.0.1:0"]),
    ...args,
  );
  return { ...run, address: JSON.parse(await firstLine(run.child)).address };
}

/** With room for a loaded machine. */
export const patiently = (address) => `${address}?timeout=30s`;

export const statusOf = async (address) => (await describeDevice(patiently(address))).status;

export const LINK = ["link", "--phy", "hybrid-tr", "--payload-bytes", 8, "--json"];

export function countsOf({ code, json, stderr }) {
  expect(code, stderr).toBe(0);
  const { bitErrors, bitCount, packetErrors, packetCount, missedPackets } = json;
  return { bitErrors, bitCount, packetErrors, packetCount, missedPackets };
}
