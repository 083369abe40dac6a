import { existsSync } from "node:fs";
import { describe, expect, it, onTestFinished } from "vitest";
import { findOwnDevice } from "../discovery.js";
import { openNativeDevice } from "../native/device.js";
import { openUsbPipe } from "../native/drivers.js";
import { FakeUsbDevice } from "../testing/fake-usb.js";
import { emulatorWith, PATIENT_MS, pulseBurst, roundTrip } from "../testing/rig.js";
import { findUsbDevice } from "./usb-devices.js";

async function plugIn(choice, timeoutMs = PATIENT_MS) {
  const usb = new FakeUsbDevice();
  emulatorWith(choice).attach(usb.pipe);
  const device = await openNativeDevice(await openUsbPipe(usb, "usb", timeoutMs), "usb", { timeoutMs: PATIENT_MS });
  onTestFinished(() => device.close());
  return { usb, device };
}

describe("the USB pipe", () => {
  it("keeps several reads queued, and cancels them at close", async () => {
    const { usb, device } = await plugIn();
    await roundTrip(device, pulseBurst(100_000));
    await device.close();
    expect([usb.mostQueuedReads, usb.opened]).toEqual([4, false]);
  });

  it("ends a write of whole packets with an empty one, and passes empty reads over", async () => {
    const usb = new FakeUsbDevice();
    const pipe = await openUsbPipe(usb, "usb", PATIENT_MS);
    usb.pipe.received.subscribe({ next: (bytes) => usb.pipe.write(bytes), error: () => {} });
    const lengths = [];
    pipe.received.subscribe((bytes) => lengths.push(bytes.length));
    for (const length of [512, 1024, 511]) await pipe.write(new Uint8Array(length));
    await expect.poll(() => lengths).toEqual([512, 1024, 511]);
    await pipe.close();
  });

  it("does not hang on firmware that forgets the empty packet", async () => {
    const usb = new FakeUsbDevice();
    usb.omitsEmptyPackets = true;
    const padded = (frame) => Buffer.concat([frame, Buffer.alloc(frame.length > 100 ? 512 - (frame.length % 512) : 0)]);
    emulatorWith().attach({ ...usb.pipe, write: (frame) => usb.pipe.write(padded(frame)) });
    const device = await openNativeDevice(await openUsbPipe(usb, "usb", PATIENT_MS), "usb", { timeoutMs: PATIENT_MS });
    onTestFinished(() => device.close());
    expect((await roundTrip(device, pulseBurst(1000))).signal.samples.length).toBe(2000);
  });

  it.each(["in", "out"])("clears a stall of the %s endpoint once, and goes on", async (direction) => {
    const { usb, device } = await plugIn();
    usb.stall(direction);
    await roundTrip(device, pulseBurst(1000));
    expect(usb.clearCount).toBe(1);
  });

  it("gives up on an endpoint that stays halted", async () => {
    const { usb, device } = await plugIn();
    usb.clearHalt = async () => {};
    usb.stall("in");
    await expect(device.status()).rejects.toMatchObject({ code: "device.bad-link" });
  });

  it("has a deadline for a device that takes no data", async () => {
    const { usb, device } = await plugIn({}, 100);
    usb.deaf = true;
    await expect(device.status()).rejects.toThrow(/taken no data for 0.1 s/);
  });

  it("reports an unplug in the middle of a transfer", async () => {
    const { device } = await plugIn({ faults: ["unplug:50k"] });
    await expect(roundTrip(device, pulseBurst(100_000))).rejects.toMatchObject({ code: "device.disconnected" });
  });

  it("says that an interface is busy", async () => {
    const usb = new FakeUsbDevice();
    usb.claimInterface = () => Promise.reject(new Error("claimInterface error: Error: LIBUSB_ERROR_BUSY"));
    await expect(openUsbPipe(usb, "usb", PATIENT_MS)).rejects.toMatchObject({ code: "device.busy" });
    expect(usb.opened).toBe(false);
  });
});

describe("finding USB devices", () => {
  const ids = { vendorId: 0x1209, productId: 1 };
  const listOf =
    (...options) =>
    async () =>
      options.map((one) => new FakeUsbDevice(one).listing);
  const forbidden = async () => [
    { ...new FakeUsbDevice().listing, describe: () => Promise.reject(new Error("LIBUSB_ERROR_ACCESS")) },
  ];

  it("tells two alike apart by serial number, and does not guess", async () => {
    const list = listOf({ serialNumber: "A1" }, { serialNumber: "B2" });
    expect((await findUsbDevice({ ...ids, serialNumber: "B2" }, "usb", list)).serialNumber).toBe("B2");
    await expect(findUsbDevice(ids, "usb", list)).rejects.toMatchObject({ code: "usage.ambiguous-device" });
    await expect(findUsbDevice({ ...ids, serialNumber: "C3" }, "usb", list)).rejects.toMatchObject({
      code: "device.not-found",
    });
    await expect(findOwnDevice(undefined, list)).rejects.toThrow("usb:1209:0001:A1, usb:1209:0001:B2");
  });

  it.skipIf(process.platform === "win32")("names a udev rule that exists when permission is denied", async () => {
    const { code, hint } = await findUsbDevice(ids, "usb", forbidden).catch((error) => error);
    expect([code, existsSync(/Copy (.*\.rules) to/.exec(hint)[1])]).toEqual(["device.no-permission", true]);
    const notices = [];
    await findOwnDevice((text) => notices.push(text), forbidden);
    expect(notices.join()).toContain("70-uwbench.rules");
  });

  it.each([
    ["LIBUSB_ERROR_NO_DEVICE", "device.unreachable"],
    ["LIBUSB_ERROR_IO", "device.bad-link"],
  ])("counts %s as %s, so that only what is gone can be fallen back from", async (reason, code) => {
    const list = async () => [{ ...new FakeUsbDevice().listing, describe: () => Promise.reject(new Error(reason)) }];
    await expect(findUsbDevice(ids, "usb", list)).rejects.toMatchObject({ code });
  });

  it("picks up only an interface that names our protocol, and opens no other kind", async () => {
    const stranger = { ...new FakeUsbDevice({ numbers: [0xff, 0, 0] }).listing, describe: () => expect.unreachable() };
    const notices = [];
    expect(
      await findOwnDevice(
        (text) => notices.push(text),
        async () => [stranger],
      ),
    ).toBeUndefined();
    expect(notices).toEqual([]);
    expect(await findOwnDevice(undefined, listOf({ interfaceName: "JTAG" }))).toBeUndefined();
    expect(await findOwnDevice(undefined, listOf({ interfaceName: "JTAG" }, { serialNumber: "B2" }))).toBe(
      "usb:1209:0001:B2",
    );
  });
});
