import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { exchange } from "../src/bench/exchange.js";
import { scratchFolder } from "../src/cli/testing/run.js";
import { peakOf } from "../src/dsp/signal.js";
import { serve } from "./emulator/serve.js";
import { openBench } from "./open-bench.js";
import { emulatorWith, posingAsReal, pulseBurst, TUNING } from "./testing/rig.js";

// Whatever is plugged into this machine takes no part.
vi.mock("./transport/libusb.js", () => ({ listUsbDevices: async () => [] }));

async function open(options) {
  const notices = [];
  const bench = await openBench({ ...options, notice: (text) => notices.push(text) });
  onTestFinished(() => bench.close());
  return { bench, notices };
}

function benchFile(text) {
  const path = join(scratchFolder(), "bench.yaml");
  writeFileSync(path, text);
  return path;
}

async function served(emulator) {
  const server = await serve("tcp://127.0.0.1:0", (pipe) => emulator.attach(pipe));
  onTestFinished(() => server.close());
  return server.address;
}

describe("the fallback", () => {
  it("is taken, and said, when nothing is named or found", async () => {
    const { bench, notices } = await open({});
    expect([bench.emulated, bench.fellBack, notices.join()]).toEqual([true, true, expect.stringContaining("emulator")]);
    expect(await open({ device: "emu:" })).toMatchObject({ bench: { emulated: true, fellBack: false }, notices: [] });
  });

  it("is forbidden by requireHardware and by the bench file", async () => {
    await expect(open({ requireHardware: true })).rejects.toMatchObject({ code: "device.not-found" });
    await expect(open({ device: "emu:", requireHardware: true })).rejects.toMatchObject({ code: "device.emulated" });
    await expect(open({ benchFile: benchFile("fallback: false") })).rejects.toMatchObject({ code: "device.not-found" });
  });

  it("replaces a named device only if it is absent and its own bench file says so", async () => {
    const lenient = "fixtures/benches/over-the-air.yaml";
    const absent = { code: "device.not-found" };
    await expect(open({ device: "usb:1209:0001" })).rejects.toMatchObject(absent);
    await expect(open({ benchFile: benchFile("device: usb:1209:0001") })).rejects.toMatchObject(absent);
    await expect(open({ benchFile: lenient, tx: "usb:1209:0002" })).rejects.toMatchObject(absent);
    await expect(open({ benchFile: lenient, requireHardware: true })).rejects.toMatchObject(absent);
    const { bench, notices } = await open({ benchFile: lenient });
    expect([bench.fellBack, bench.port("generator").gainDb, notices.join()]).toEqual([
      true,
      -12,
      expect.stringContaining("TX1"),
    ]);
    const broken = benchFile("device: emu:?fault=unplug:0\nfallback: true");
    await expect(open({ benchFile: broken })).rejects.toMatchObject({ code: "device.disconnected" });
  });
});

describe("real hardware", () => {
  it("may listen, but may not transmit without leave", async () => {
    const device = await served(posingAsReal());
    const { bench } = await open({ device, requireHardware: true });
    expect([bench.emulated, bench.emulation, bench.digitizer().info.emulated]).toEqual([false, undefined, false]);
    expect(() => bench.generator()).toThrow(expect.objectContaining({ code: "usage.transmit-not-allowed" }));
    for (const options of [{ device, transmit: true }, { benchFile: benchFile(`device: ${device}\ntransmit: true`) }]) {
      expect((await open(options)).bench.generator().info.address).toBe(device);
    }
  });

  it("is still guarded beside an emulated digitizer, and the results count as emulated", async () => {
    const { bench } = await open({ tx: await served(posingAsReal()), rx: "emu:" });
    expect(bench.emulated).toBe(true);
    expect(() => bench.generator()).toThrow("would make it radiate");
  });
});

describe("roles", () => {
  it("may be separate devices, which hear each other", async () => {
    const { bench } = await open({ benchFile: "fixtures/benches/emulated.yaml" });
    expect(bench.devices.map(({ roles }) => roles)).toEqual([["generator"], ["digitizer"]]);
    expect(bench.port("digitizer")).toEqual({ cableLossDb: 1.5, antennaGainDbi: 0 });
    await Promise.all([bench.generator().configure(TUNING), bench.digitizer().configure(TUNING)]);
    expect(
      peakOf((await exchange(bench, { burst: pulseBurst(1000), sampleCount: 4000 })).signal.samples),
    ).toBeGreaterThan(0.2);
  });

  it("share one connection when they have one address", async () => {
    const address = await served(emulatorWith());
    expect((await open({ tx: address, rx: address })).bench.devices).toMatchObject([
      { roles: ["generator", "digitizer"] },
    ]);
  });

  it("are not filled in by the emulator when only some are named", async () => {
    const { bench } = await open({ rx: "emu:" });
    expect(() => bench.generator()).toThrow(expect.objectContaining({ code: "usage.no-role" }));
    await expect(open({ tx: "emu:?profile=digitizer" })).rejects.toThrow("cannot be the generator");
  });
});

describe("bad input", () => {
  it.each([
    ["", "no driver takes it"],
    ["/dev/ttyACM0", "no driver takes it"],
    ["tcp://127.0.0.1", "needs a host and a port"],
    ["tcp://127.0.0.1:70000", "1 to 65535"],
    ["serial:", "needs the path"],
    ["serial:x?baud=fast", "baud must be a whole number"],
    ["usb:xyz", "hexadecimal"],
    ["emu:?profil=generator", 'no option "profil"'],
    ["emu:?profile=pulse", 'no profile "pulse"'],
    ["emu:?timeout=0", "timeout must be"],
  ])("refuses the address %j", async (device, message) => {
    await expect(open({ device })).rejects.toMatchObject({
      code: expect.stringMatching(/^usage\./),
      message: expect.stringContaining(message),
    });
  });

  it.each([
    [
      "generator:\n  address: 'emu:'\n  gaindb: 3",
      'line 3: generator.gaindb is not a known key. Did you mean "gainDb"?',
    ],
    ["transmit: yes", 'line 1: transmit must be true or false, not "yes".'],
    ["\ndigitizer: COM3", 'line 2: digitizer.address is "COM3", which no driver takes.'],
    ["digitizer: {cableLossDb: -3}", "digitizer.cableLossDb must be at least 0, not -3."],
    ["trigger: marker", "trigger.kind must be one of immediate, level, external."],
  ])("refuses the bench file %j", async (text, message) => {
    await expect(open({ benchFile: benchFile(text) })).rejects.toThrow(message);
  });

  it("takes emu: without quotes, though YAML sees a key in it", async () => {
    expect(
      (await open({ benchFile: benchFile("device: emu:  # here\r\ngenerator:\n  address: emu:\n") })).bench.devices,
    ).toHaveLength(1);
  });
});
