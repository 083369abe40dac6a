import { execFile, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { MAIN, scratchFolder, startUwbench, uwbench } from "../../src/cli/testing/run.js";

const PATIENCE = { timeout: 60_000, interval: 20 };

async function emulate(...args) {
  const { child, output } = startUwbench(["emulate", ...args]);
  onTestFinished(() => void child.kill());
  await vi.waitFor(() => expect(output.stdout, output.stderr).toContain("\n"), PATIENCE);
  return /listening on (.*)/.exec(output.stdout)[1].split(" and ");
}

/** The two ends of a serial cable. */
async function ptyPair() {
  const folder = scratchFolder();
  const ends = ["host", "device"].map((name) => join(folder, name));
  const socat = spawn(
    "socat",
    ends.map((path) => `pty,raw,echo=0,link=${path}`),
  );
  onTestFinished(() => void socat.kill());
  await vi.waitFor(() => expect(ends.every(existsSync)).toBe(true), PATIENCE);
  return ends;
}

test.each([
  ["awg70002a", "dpo72004c"],
  ["m8190a", "dsov134a"],
  ["m8195a", "mso64b"],
])("PyVISA plays a tone on %s and finds it on %s", async (awg, scope) => {
  const addresses = await emulate(
    "--instrument",
    awg,
    "--instrument",
    scope,
    "--listen",
    "tcp://127.0.0.1:0",
    "--impair",
    "none",
  );
  const script = fileURLToPath(new URL("pyvisa_client.py", import.meta.url));
  // Debian's packages are installed for Debian's Python, which need not be the first on the path.
  const seen = JSON.parse((await promisify(execFile)("/usr/bin/python3", [script, ...addresses])).stdout);
  expect(seen).toMatchObject({
    armed: true,
    eventStatus: ["0", "0"],
    error: expect.stringMatching(/^-113,"Undefined header/),
  });
  expect(seen.voltsBefore).toBeLessThan(0.005);
  // 0.8 of full scale at 0.4 V peak to peak, in phase with the trigger.
  expect(Math.abs(seen.toneVolts / 0.16 - 1)).toBeLessThan(0.015);
});

test("a link runs with both instruments on serial ports", async () => {
  const [awg, scope] = [await ptyPair(), await ptyPair()];
  await emulate(
    "--instrument",
    "m8190a",
    "--listen",
    `serial:${awg[1]}`,
    "--instrument",
    "mso64b",
    "--listen",
    `serial:${scope[1]}`,
  );
  const devices = ["--tx", `ASRL${awg[0]}::INSTR`, "--rx", `ASRL${scope[0]}::INSTR`];
  const { json, stderr } = await uwbench(
    "link",
    "--phy",
    "spectral",
    "--payload-bytes",
    4,
    "--packets",
    1,
    ...devices,
    "--json",
  );
  expect(json, stderr).toMatchObject({ packetCount: 1, packetErrors: 0, emulated: true });
});

test("a LiteVNA is swept over a serial port", async () => {
  const [host, device] = await ptyPair();
  await emulate("--instrument", "litevna", "--listen", `serial:${device}`);
  const { json, stderr } = await uwbench("sound", "--device", `litevna:${host}`, "--band", "3.1GHz:6.3GHz", "--json");
  // The length of the simulator's cables.
  expect(json?.responses[0].firstPathDelayNs, stderr).toBeCloseTo(2.1, 1);
});

test("a scope on USBTMC is listed and carries a link, through the usb package and libusb under umockdev", async () => {
  const [awg, scope] = await emulate(
    "--instrument",
    "m8190a",
    "--instrument",
    "dpo72004c",
    "--listen",
    "tcp://127.0.0.1:0",
  );
  const rig = [
    "/usr/bin/python3",
    "-B",
    fileURLToPath(new URL("usbtmc_device.py", import.meta.url)),
    scope.split("::")[2],
    "--interface",
    "fe0301",
  ];
  const withUsb = async (...args) =>
    JSON.parse(
      (await promisify(execFile)("umockdev-wrapper", [...rig, "--", process.execPath, MAIN, ...args, "--json"])).stdout,
    );
  const [{ address }] = (await withUsb("devices")).devices.filter((device) =>
    device.address.startsWith("USB0::0x1209"),
  );
  const link = await withUsb(
    "link",
    "--phy",
    "spectral",
    "--payload-bytes",
    "4",
    "--packets",
    "1",
    "--tx",
    awg,
    "--rx",
    address,
  );
  expect(link).toMatchObject({ packetCount: 1, packetErrors: 0, transport: { retries: 0 } });
});
