import { execFile } from "node:child_process";
import { describe, expect, it } from "vitest";
import { MAIN, uwbench } from "../../src/cli/testing/run.js";
import { countsOf, emulate, LINK, statusOf } from "../processes.js";
import { PYTHON } from "./programs.js";

const ADDRESS = "usb:1209:0001:A1";
const SETTINGS = [...LINK, "--ebn0", 3, "--packets", 4, "--seed", 11];

/** Runs uwbench on a machine whose one USB device has the emulator at `address` for its firmware. */
function withUsb(address, deviceOptions, ...args) {
  const rig = [PYTHON, "hil-tests/interop/usb_device.py", new URL(address).port, ...deviceOptions];
  return new Promise((resolve) => {
    execFile("umockdev-wrapper", [...rig, "--", process.execPath, MAIN, ...args].map(String), (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stderr, json: stdout && JSON.parse(stdout) }),
    );
  });
}

describe("the usb package and libusb, under umockdev", () => {
  it("list a device that names our protocol, and pick it up unasked", async () => {
    const { address } = await emulate();
    const listed = await withUsb(address, [], "devices", "--json");
    expect(listed.json.devices, listed.stderr).toContainEqual({
      address: ADDRESS,
      kind: "uwbench",
      description: "Test Board",
    });
    const run = await withUsb(address, [], ...LINK, "--packets", 1);
    expect([countsOf(run).packetErrors, run.stderr]).toEqual([0, expect.stringContaining(`Using ${ADDRESS}`)]);
  });

  it("leave a device with another name alone", async () => {
    const { address } = await emulate();
    const run = await withUsb(address, ["--name", "JTAG"], ...LINK, "--packets", 1);
    expect([run.code, run.stderr, (await statusOf(address)).burstsFired]).toEqual([
      0,
      expect.stringContaining("Using the emulator"),
      0,
    ]);
  });

  it("give the counts of a run in memory, through a stall", async () => {
    const run = await withUsb(
      (await emulate()).address,
      ["--stall-after", 20],
      ...SETTINGS,
      "--device",
      `${ADDRESS}?timeout=30s`,
    );
    expect(countsOf(run)).toEqual(countsOf(await uwbench(...SETTINGS, "--device", "emu:")));
    expect(run.stderr.match(/halt cleared/g)).toHaveLength(1);
  });

  it("end in exit 3 at an unplug, with the counts so far", async () => {
    const { address } = await emulate("--fault", "unplug:8M");
    const { code, json } = await withUsb(
      address,
      [],
      ...LINK,
      "--packets",
      1000,
      "--device",
      `${ADDRESS}?timeout=3600s`,
    );
    expect([code, json.error.code, json.packetCount > 0]).toEqual([3, "device.disconnected", true]);
  });

  it("say that the device is busy", async () => {
    const { code, json } = await withUsb((await emulate()).address, ["--busy"], ...LINK, "--device", ADDRESS);
    expect([code, json.error.code]).toEqual([3, "device.busy"]);
  });
});
