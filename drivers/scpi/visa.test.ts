import { expect, test } from "vitest";
import { profileFor } from "./profiles/index.js";
import { parseVisaResource } from "./visa.js";

test.each([
  ["TCPIP0::192.168.0.7::5025::SOCKET", { kind: "socket", endpoint: { host: "192.168.0.7", port: 5025 } }],
  ["tcpip::scope-3.lab::4000::socket?channel=2", { endpoint: { host: "scope-3.lab", port: 4000 } }],
  ["TCPIP::[::1]::4000::SOCKET", { endpoint: { host: "::1", port: 4000 } }],
  ["USB0::0x0699::0x0522::C012345::INSTR", { kind: "usb", vendorId: 0x699, productId: 0x522, serialNumber: "C012345" }],
  [
    "USB0::10893::36878::MY55::0::INSTR",
    { vendorId: 0x2a8d, productId: 0x900e, serialNumber: "MY55", interfaceNumber: 0 },
  ],
  ["USB::0x0699::0x0522::123456", { serialNumber: "123456", interfaceNumber: undefined }],
  ["USB::0x0699::0x0522::INSTR", { serialNumber: undefined }],
  ["ASRL/dev/ttyUSB0::INSTR?baud=9600", { kind: "serial", path: "/dev/ttyUSB0" }],
  ["ASRL::COM7::INSTR", { path: "COM7" }],
  ["ASRL3", { path: process.platform === "win32" ? "COM3" : "/dev/ttyS2" }],
])("%s", (text, expected) => {
  expect(parseVisaResource(text)).toMatchObject(expected);
});

test.each([
  ["TCPIP0::scope::inst0::INSTR", /VXI-11.*TCPIP::scope::5025::SOCKET/],
  ["TCPIP0::scope::hislip0::INSTR", /HiSLIP/],
  ["TCPIP0::scope::70000::SOCKET", /port must be/],
  ["TCPIP0::scope::SOCKET", /port must be/],
  ["USB0::0x10000::1::INSTR", /vendor id/],
  ["GPIB0::7::INSTR", /bus is not supported/],
  ["ASRL::INSTR", /needs a port/],
  ["TCPIP0::scope::4000::SOCKET?chanel=2", /Did you mean "channel"/],
])("%s is refused", (text, problem) => {
  expect(() => parseVisaResource(text)).toThrow(
    expect.toSatisfy(({ code, message, hint }) => code === "usage.bad-address" && problem.test(`${message} ${hint}`)),
  );
});

test.each([
  ["TEKTRONIX", ["AWG70001B", "AWG70002A", "AWG5208"], "tektronix-awg"],
  ["TEKTRONIX", ["DPO72004C", "DPO77002SX", "MSO71254C", "DPO7354C", "MSO5204B", "MSO58", "MSO64B"], "tektronix-scope"],
  ["Agilent Technologies", ["M8190A"], "keysight-m8190a"],
  ["Keysight Technologies", ["M8195A"], "keysight-m8195a"],
  [
    "KEYSIGHT TECHNOLOGIES",
    ["DSO91304A", "DSOX93204A", "DSO-X 92004Q", "MSOS804A", "DSAV334A", "DSOZ634A", "UXR0334A", "MXR608A"],
    "keysight-infiniium",
  ],
])("%s %j", (vendor, models, name) => {
  for (const model of models) expect(profileFor({ vendor, model }, "it").name).toBe(name);
});

test.each([
  ["KEYSIGHT TECHNOLOGIES", "DSO-X 2022A"],
  ["TEKTRONIX", "AWG7122C"],
  ["TEKTRONIX", "MSO4104"],
  ["RIGOL TECHNOLOGIES", "MSO5074"],
])("%s %s speaks another dialect", (vendor, model) => {
  expect(() => profileFor({ vendor, model }, "it")).toThrow(/no profile/);
});
