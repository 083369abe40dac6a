import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { MAIN, uwbench } from "../../src/cli/testing/run.js";
import { emulate } from "../processes.js";
import { PYTHON, startCable } from "./programs.js";

const addressesOf = ({ output }) => JSON.parse(output.stdout).addresses;
const pathOf = (end) => end.slice("serial:".length);

test.each([
  ["awg70002a", "dpo72004c"],
  ["m8190a", "dsov134a"],
  ["m8195a", "mso64b"],
])("PyVISA plays a tone on %s and finds it on %s", async (awg, scope) => {
  const addresses = addressesOf(await emulate("--instrument", awg, "--instrument", scope, "--impair", "none"));
  const script = fileURLToPath(new URL("pyvisa_client.py", import.meta.url));
  const seen = JSON.parse((await promisify(execFile)(PYTHON, [script, ...addresses])).stdout);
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
  const [awg, scope] = [await startCable(), await startCable()];
  await emulate("--instrument", "m8190a", "--listen", awg.device, "--instrument", "mso64b", "--listen", scope.device);
  const devices = ["--tx", `ASRL${pathOf(awg.host)}::INSTR`, "--rx", `ASRL${pathOf(scope.host)}::INSTR`];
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
  const { host, device } = await startCable();
  await emulate("--instrument", "litevna", "--listen", device);
  const { json, stderr } = await uwbench(
    "sound",
    "--device",
    `litevna:${pathOf(host)}`,
    "--band",
    "3.1GHz:6.3GHz",
    "--json",
  );
  // The length of the simulator's cables.
  expect(json?.responses[0].firstPathDelayNs, stderr).toBeCloseTo(2.1, 1);
});

test("a scope on USBTMC is listed and carries a link, through the usb package and libusb under umockdev", async () => {
  const [awg, scope] = addressesOf(await emulate("--instrument", "m8190a", "--instrument", "dpo72004c"));
  const rig = [
    PYTHON,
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
