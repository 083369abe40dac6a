import { describe, expect, it } from "vitest";
import { pause } from "../pause.js";
import { connect, emulatorWith, pipeTo, pulseBurst, TUNING } from "../testing/rig.js";
import { openNativeDevice } from "./device.js";
import { OUTPUT_LEASE_MS } from "./unit.js";

async function load({ generator }) {
  await generator.configure(TUNING);
  await generator.load(pulseBurst(1000));
}

async function transmit(device) {
  await load(device);
  await device.generator.fire({ repeat: true });
  return device;
}

describe("the output", () => {
  it("goes off at close, and a later off does not fail", async () => {
    const emulator = emulatorWith();
    const device = await transmit(await connect(emulator));
    expect(emulator.outputOn).toBe(true);
    await device.close();
    expect(emulator.outputOn).toBe(false);
    await device.generator.off();
  });

  it("stays off when off is called while a Fire is still queued", async () => {
    const emulator = emulatorWith();
    const device = await connect(emulator);
    await load(device);
    await Promise.allSettled([device.generator.fire({ repeat: true }), device.generator.off()]);
    await device.status();
    expect(emulator.outputOn).toBe(false);
  });

  it("stays off when a lost Fire is sent again after Stop", async () => {
    const emulator = emulatorWith();
    const pipe = pipeTo(emulator);
    let dropNext = false;
    const write = async (bytes) => {
      if (!dropNext) await pipe.write(bytes);
      dropNext = false;
    };
    const device = await openNativeDevice({ ...pipe, write }, "test");
    await load(device);
    dropNext = true;
    const firing = device.generator.fire({ repeat: true }).catch((error) => error.message);
    await new Promise(setImmediate);
    await device.generator.off();
    expect(await firing).toMatch(/overtook/);
    expect(emulator.burstsFired).toBe(0);
    await device.close();
  });
});

describe("leases", () => {
  it("keep the output on for a live host; a dead host's output goes off and its claim passes to the next", async () => {
    const emulator = emulatorWith();
    const pipe = pipeTo(emulator);
    let alive = true;
    const mortal = { ...pipe, write: async (bytes) => (alive ? pipe.write(bytes) : undefined) };
    const first = await transmit(await openNativeDevice(mortal, "test", { timeoutMs: 60_000 }));
    const second = await connect(emulator);
    await expect(second.generator.configure(TUNING)).rejects.toMatchObject({
      code: "device.busy",
      message: expect.stringContaining(`process ${process.pid}`),
    });
    await second.digitizer.configure(TUNING);
    await pause(OUTPUT_LEASE_MS + 200);
    expect(emulator.outputOn).toBe(true);

    alive = false;
    await expect.poll(() => emulator.outputOn, { timeout: 20_000 }).toBe(false);
    alive = true;
    await expect(first.generator.finished()).rejects.toMatchObject({ code: "device.lease-lapsed" });

    alive = false;
    await pause(20);
    await second.generator.configure(TUNING);
    alive = true;
    await expect(first.generator.fire()).rejects.toMatchObject({ code: "device.claim-lost" });
    await first.close();
  });
});
