import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { converted } from "../../dsp/convert.js";
import { addNoise } from "../../dsp/noise.js";
import { Random } from "../../dsp/random.js";
import { peakOf } from "../../dsp/signal.js";
import { readSamples } from "../../dsp/source.js";
import { openRecording } from "../../formats/open-recording.js";
import { expectPaths, THREE_PATHS, touchstoneOf } from "../../measure/sounding/testing/rooms.js";
import { uwbench } from "../testing/in-process.js";
import { scratchFolder } from "../testing/run.js";

function roomIn(folder) {
  writeFileSync(join(folder, "room.s2p"), touchstoneOf(THREE_PATHS, 3e9, 2e6, 1001));
  return join(folder, "room.s2p");
}

test("a room that was sounded and saved loses packets as the original does", async () => {
  const folder = scratchFolder();
  const [original, saved] = [join(folder, "original"), join(folder, "saved")];
  expect((await uwbench("channel", "3a-cm3", "--count", 1, "--band", "3GHz:5GHz", "--out", original)).code).toBe(0);
  const sounded = await uwbench(
    "sound",
    "--device",
    "emu:",
    "--channel",
    `file:${original}`,
    "--snr",
    10,
    "--ppm",
    10,
    "--out",
    saved,
    "--json",
  );
  expect(sounded.json).toMatchObject({ emulated: true, savedPaths: [`${saved}.sigmf-meta`, `${saved}.sigmf-data`] });
  const settings = "--phy hybrid-tr --set fingers=3 --ideal --payload-bytes 2 --ebn0 6 --packets 150 --json".split(" ");
  const link = async (channel) => (await uwbench("link", ...settings, "--channel", channel)).json;
  const [before, after, clear] = [await link(`file:${original}`), await link(`file:${saved}`), await link("awgn")];
  const within = ({ per }) => per > before.perInterval[0] && per < before.perInterval[1];
  expect([within(after), within(clear)]).toEqual([true, false]);
});

test("the probe that generate writes is read back by sound", async () => {
  const probe = join(scratchFolder(), "probe");
  await uwbench(
    "generate",
    "--probe",
    "--probe-center",
    "7GHz",
    "--probe-bandwidth",
    "2GHz",
    "--periods",
    8,
    "--out",
    probe,
  );
  const { json } = await uwbench("sound", "--recording", probe, "--json");
  expect(json).toMatchObject({
    band: { lowHz: 6e9, highHz: 8e9 },
    responses: [{ paths: [{ delayNs: 0, gainDb: expect.closeTo(0, 2) }] }],
  });
});

test("a sweep is shown, exported and inspected", async () => {
  const folder = scratchFolder();
  const { stdout } = await uwbench("sound", "--from", roomIn(folder), "--out", join(folder, "out/a.csv"));
  expect(stdout).toMatch(/Delays are absolute/);
  expect(stdout).toMatch(/2 +27\.81 +-6\.0 +0\.0/);
  expect(stdout).toContain("█");
  const { json } = await uwbench("sound", "--from", join(folder, "out/a.csv"), "--json");
  expectPaths(json.responses[0], THREE_PATHS, { absolute: true, gainDb: 0 });
  const inspected = await uwbench("inspect", join(folder, "room.s2p"), "--json");
  expect(inspected.json).toMatchObject({
    originKnown: false,
    pointCount: 1001,
    startHz: 3e9,
    stopHz: 5e9,
    s21Rms: expect.closeTo(Math.sqrt(0.346), 2),
  });
});

test("a series that loses its device keeps the responses that it had", async () => {
  const folder = scratchFolder();
  const { code, json } = await uwbench(
    "sound",
    "--device",
    "emu:?fault=unplug:1M",
    "--periods",
    8,
    "--responses",
    50,
    "--out",
    join(folder, "series"),
    "--json",
  );
  expect([code, json.error.code]).toEqual([3, "device.disconnected"]);
  expect(json.responses.length).toBeGreaterThan(1);
  expect((await uwbench("inspect", join(folder, "series"), "--json")).json.responseCount).toBe(json.responses.length);
});

test("an option without effect, or a place that cannot be written, is refused before anything is measured", async () => {
  const folder = scratchFolder();
  const room = roomIn(folder);
  for (const [args, words] of [
    [["--from", room, "--probe-center", "4GHz"], "--probe-center cannot be used with --from"],
    [["--from", room, "--out", room], "would be replaced"],
    [["--from", room, "--center", "4GHz"], "--center has no effect"],
    [["--through"], "--through needs --out"],
    [["--out", join(room, "a")], "Cannot write"],
  ]) {
    expect(await uwbench("sound", ...args)).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringContaining(words),
    });
  }
  expect(readdirSync(folder)).toEqual(["room.s2p"]);
});

test("a packet saved by a scope as 8-bit real samples at 12.5 GS/s with a DC offset decodes", async () => {
  const folder = scratchFolder();
  const [payload, packet, scope] = ["payload.bin", "packet", "scope.csv"].map((name) => join(folder, name));
  writeFileSync(payload, "UWB");
  await uwbench("generate", "--phy", "spectral", "--payload", payload, "--out", packet);
  const [{ source }] = (await openRecording(packet)).segments();
  const real = converted(
    source,
    { complex: false, sampleRateHz: 12.5e9, centerHz: 0 },
    { clockError: 20e-6, delaySamples: 5000.3 },
  );
  const samples = readSamples(real, 0, real.sampleCount + 5000);
  const scale = 80 / peakOf(samples);
  const codes = addNoise(
    samples.map((value) => scale * value + 30),
    3,
    new Random(1),
  );
  writeFileSync(scope, `Sample Interval,8e-11\n${Array.from(codes, (code) => Math.round(code) / 100).join("\n")}`);
  const { json } = await uwbench("decode", scope, "--phy", "spectral", "--json");
  expect(json.packets).toMatchObject([{ crcOk: true, payloadHex: "555742" }]);
});
