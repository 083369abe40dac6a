import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { serve } from "../drivers/emulator/serve.js";
import { emulatorWith, posingAsReal, pulseBurst, tampered } from "../drivers/testing/rig.js";
import { MAIN, scratchFolder, uwbench } from "../src/cli/testing/run.js";
import { openRecording } from "../src/formats/open-recording.js";
import { writeSigmf } from "../src/formats/sigmf/write.js";
import { countsOf, emulate, eventually, LINK, patiently, start, statusOf } from "./processes.js";

async function served(emulator) {
  const server = await serve("tcp://127.0.0.1:0", (pipe) => emulator.attach(pipe));
  onTestFinished(() => server.close());
  return patiently(server.address);
}

const recording = async () => (await writeSigmf(join(scratchFolder(), "burst"), pulseBurst(1000).source)).metaPath;
const metadataOf = (name) => JSON.parse(readFileSync(`${name}.sigmf-meta`, "utf8"));

async function samplesIn(name) {
  const opened = await openRecording(`${name}.sigmf-meta`);
  opened.close();
  return opened.sampleCount;
}

describe("link", () => {
  it("counts the same in memory, and over TCP with one byte in 100 kB damaged and a banner", async () => {
    const settings = [...LINK, "--ebn0", 3, "--packets", 8, "--seed", 11];
    const { address } = await emulate("--fault", "flip:1e-5,banner");
    const [clean, damaged] = await Promise.all(
      ["emu:", patiently(address)].map((device) => uwbench(...settings, "--device", device)),
    );
    expect(countsOf(damaged)).toEqual(countsOf(clean));
    expect(clean.json.bitErrors).toBeGreaterThan(0);
    expect([clean.json.transport.resentChunks, damaged.json.transport.resentChunks > 0]).toEqual([0, true]);
  });

  it.each([
    ["unplug", "device.disconnected"],
    ["reset", "device.reset"],
  ])("keeps its counts and exits 3 at an %s", async (fault, errorCode) => {
    const { code, json } = await uwbench(...LINK, "--packets", 100, "--device", `emu:?fault=${fault}:8M`);
    expect([code, json.error.code, json.packetCount > 0]).toEqual([3, errorCode, true]);
  });

  it("sends real hardware nothing but a greeting without --transmit", async () => {
    const calls = new Set();
    const emulator = tampered((request, handle) => {
      calls.add(request.call);
      return request.hello ? { description: { ...handle().description, emulated: false } } : handle();
    });
    const { code, json } = await uwbench(...LINK, "--device", await served(emulator));
    calls.delete("getStatus");
    expect([code, json.error.code, [...calls]]).toEqual([2, "usage.transmit-not-allowed", ["hello"]]);
  });
});

describe("transmit", () => {
  it("plays a file once on real hardware, when allowed to", async () => {
    const emulator = posingAsReal();
    const args = ["transmit", await recording(), "--json", "--device", await served(emulator)];
    expect([(await uwbench(...args)).code, emulator.burstsFired]).toEqual([2, 0]);
    expect((await uwbench(...args, "--transmit")).json).toMatchObject({
      sampleCount: 1000,
      gaps: [],
      clippedSamples: 0,
      emulated: false,
    });
    expect(emulator.burstsFired).toBe(1);
  });

  it("is refused if it would break the bench file's mask", async () => {
    const [emulator, path] = [emulatorWith(), join(scratchFolder(), "bench.yaml")];
    writeFileSync(path, `generator: {address: "${await served(emulator)}", fullScaleDbm: 30}\nmask: fcc-indoor`);
    const { json } = await uwbench("transmit", await recording(), "--bench", path, "--json");
    expect([json.error.code, emulator.burstsFired]).toEqual(["usage.over-mask", 0]);
  });

  it.each([
    ["SIGINT", 130, "stopped"],
    ["SIGKILL", null, "the host hung up"],
    ["SIGSTOP", undefined, "the lease lapsed"],
  ])("leaves the output off after %s", async (signal, code, reason) => {
    const { address, output } = await emulate();
    const host = start("transmit", await recording(), "--repeat", "--device", patiently(address));
    await eventually(() => output.stderr).toContain("output on");
    host.child.kill(signal);
    await eventually(() => output.stderr).toContain(`output off: ${reason}`);
    expect(await statusOf(address)).toEqual({ outputOn: false, burstsFired: 1 });
    if (code !== undefined) expect((await host.done).code).toBe(code);
  });

  it("is heard by another host's capture, refuses a second transmitter, and exits 3 when the device dies", async () => {
    const [name, file] = [join(scratchFolder(), "heard"), join(scratchFolder(), "payload")];
    writeFileSync(file, "hi");
    await uwbench("generate", "--phy", "hybrid-tr", "--payload", file, "--out", file);
    const server = await emulate("--channel", "3a-cm1");
    const device = ["--device", patiently(server.address), "--json"];
    const host = start("transmit", `${file}.sigmf-meta`, "--repeat", ...device);
    await eventually(() => server.output.stderr).toContain("output on");
    expect((await uwbench("transmit", `${file}.sigmf-meta`, ...device)).json.error.code).toBe("device.busy");
    await uwbench("capture", "--phy", "hybrid-tr", "--samples", 400_000, "--out", name, ...device);
    const { json } = await uwbench("decode", `${name}.sigmf-meta`, "--phy", "hybrid-tr", "--json");
    expect(json.packets[0]).toMatchObject({ crcOk: true, payloadHex: "6869" });
    server.child.kill("SIGKILL");
    expect((await host.done).code).toBe(3);
  });
});

describe("capture", () => {
  it.each([[[]], [["--stream"]]])("writes its gaps into the metadata %j", async (mode) => {
    const name = join(scratchFolder(), "c");
    const { json } = await uwbench(
      "capture",
      "--out",
      name,
      "--samples",
      600_000,
      "--device",
      "emu:?fault=overflow:0.1",
      "--json",
      ...mode,
    );
    const { global, captures } = metadataOf(name);
    let lost = 0;
    const expected = json.gaps.map(({ firstSample, missingSamples }) => {
      lost += missingSamples;
      return [firstSample + missingSamples - lost, firstSample + missingSamples];
    });
    const written = captures.map((capture) => [capture["core:sample_start"], capture["core:global_index"]]);
    expect(written.filter(([stored, index]) => stored !== index)).toEqual(expected);
    expect([json.gaps.length > 3, json.sampleCount + lost, await samplesIn(name)]).toEqual([
      true,
      600_000,
      json.sampleCount,
    ]);
    expect([global["uwbench:emulated"], global["uwbench:complete"]]).toEqual([true, true]);
  });

  it("does not pass over a waveform's options for want of --phy", async () => {
    const args = ["capture", "--out", join(scratchFolder(), "c"), "--device", "emu:", "--time-scale", 10, "--json"];
    expect((await uwbench(...args)).json.error.code).toBe("usage.missing-option");
  });

  it("streams what does not fit in memory, and refuses it if it has a trigger, leaving no file", async () => {
    const name = join(scratchFolder(), "c");
    const args = ["capture", "--out", name, "--samples", 70_000, "--device", "emu:?profile=small-memory", "--json"];
    expect([
      (await uwbench(...args, "--trigger-level", 0.1)).json.error.code,
      existsSync(`${name}.sigmf-meta`),
    ]).toEqual(["usage.too-long", false]);
    expect((await uwbench(...args)).json).toMatchObject({ sampleCount: 70_000, streamed: true, gaps: [] });
  });

  it.each([
    ["SIGKILL", false],
    ["SIGINT", true],
  ])("leaves what it had readable after %s", async (signal, complete) => {
    const name = join(scratchFolder(), "c");
    const host = start("capture", "--out", name, "--stream", "--sample-rate", "1MHz", "--device", "emu:?realtime");
    await eventually(() => statSync(`${name}.sigmf-data`, { throwIfNoEntry: false })?.size).toBeGreaterThan(40_000);
    host.child.kill(signal);
    await host.done;
    expect([(await samplesIn(name)) > 10_000, metadataOf(name).global["uwbench:complete"]]).toEqual([true, complete]);
  });

  it.skipIf(process.platform === "win32")("leaves what it had readable when the disk takes no more", async () => {
    const name = join(scratchFolder(), "c");
    const args = [process.execPath, MAIN, "capture", "--out", name, "--stream", "--device", "emu:", "--json"];
    const { status, stdout } = spawnSync("sh", ["-c", 'ulimit -f 2001; exec "$@"', "sh", ...args], {
      timeout: 120_000,
    });
    const { error, sampleCount } = JSON.parse(stdout);
    expect([status, error.code, sampleCount > 200_000]).toEqual([2, "output.unwritable", true]);
    expect([await samplesIn(name), metadataOf(name).global["uwbench:complete"]]).toEqual([sampleCount, false]);
  });
});

it("transmit says so when the generator cannot go as low as it was asked to", async () => {
  const { metaPath } = await writeSigmf(join(scratchFolder(), "burst"), pulseBurst(1000).source);
  // An M8190A goes down to 0.35 of its nominal 0.5 V, and then gives up 7 of its 12 bits: -3.1 - 42.1 dB.
  const { stderr } = await uwbench("transmit", metaPath, "--device", "emu:m8190a", "--gain", -80);
  expect(stderr).toContain("gain is -45.2 dB, not the -80 dB asked for");
});

describe("conform and devices", () => {
  it("exit 0, 1 and 3 for a sound device, a broken one and none", async () => {
    const broken = await served(tampered((request, handle) => (request.stop ? { done: {} } : handle())));
    const runs = ["emu:", broken, "emu:?fault=unplug:0"].map((device) =>
      uwbench("conform", "--clause", 7.7, "--device", device),
    );
    expect((await Promise.all(runs)).map(({ code }) => code)).toEqual([0, 1, 3]);
  });

  it("describe a device that is named", async () => {
    const { json } = await uwbench("devices", "--device", "emu:?profile=pulse-table", "--json");
    expect(json.devices).toMatchObject([
      { emulated: true, generator: { features: ["pulse-tables"] }, status: { outputOn: false } },
    ]);
  });
});
