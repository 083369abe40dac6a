import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { sourceOf } from "../../dsp/source.js";
import { toneSamples } from "../../dsp/testing/compare.js";
import { writeSigmf } from "../../formats/sigmf/write.js";
import { loadMask } from "../../measure/mask/mask-file.js";
import { uwbench } from "../testing/in-process.js";
import { scratchFolder } from "../testing/run.js";

const near = (actual, expected, tolerance) => expect(Math.abs(actual - expected)).toBeLessThan(tolerance);

async function toneFile(frequencyHz) {
  const format = { complex: true, sampleRateHz: 500e6, centerHz: 7.1e9 };
  const source = sourceOf({ format, samples: toneSamples(format, frequencyHz, 20_000) });
  return (await writeSigmf(join(scratchFolder(), "tone"), source, {})).metaPath;
}

function written(name, text) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

test("a recording passes or fails by its level, cable and antenna", async () => {
  const path = await toneFile(7e9);
  const under = await uwbench("mask", path, "--mask", "fcc-indoor", "--full-scale-dbm", -45, "--json");
  expect([under.code, under.json.pass, under.json.calibrated]).toEqual([0, true, true]);
  near(under.json.marginDb, 3.7, 0.1);
  near(under.json.worstFrequencyHz, 7e9, 0.5e6);
  const over = await uwbench("mask", path, "--full-scale-dbm", -45, "--cable-loss", 3, "--antenna-gain", 2);
  expect(over.code).toBe(1);
  expect(over.stdout).toMatch(/^FAIL: 1\.[23]\d dB over fcc-indoor/);
  // Free space takes 58.89 dB over 3 m at 7 GHz.
  const radiated = await uwbench(
    "mask",
    path,
    "--full-scale-dbm",
    -90,
    "--distance",
    3,
    "--antenna-gain",
    10,
    "--json",
  );
  near(radiated.json.mean.levelDbm, -90 + 58.89 - 10, 0.1);
});

test("what a recording's metadata warns of, or leaves unsaid, reaches the result", async () => {
  const path = await toneFile(7e9);
  const meta = JSON.parse(readFileSync(path, "utf8"));
  writeFileSync(path, JSON.stringify({ ...meta, global: { ...meta.global, "uwbench:clipped_samples": 70 } }));
  const { json, stderr } = await uwbench("mask", path, "--json");
  expect(json).toMatchObject({ emulated: false, originKnown: false });
  expect([json.notices[0], stderr.match(/clipped/g)]).toEqual([expect.stringMatching(/^70 .* clipped/), ["clipped"]]);
});

test("an oscilloscope's file is volts into 50 ohms", async () => {
  const format = { complex: false, sampleRateHz: 20e9, centerHz: 0 };
  const rows = Array.from(toneSamples(format, 4.1e9, 160_000), (x, n) => `${n / 20e9},${(1e-3 * x).toPrecision(5)}`);
  const { json } = await uwbench("mask", written("scope.csv", `Time,Ampl\n${rows.join("\n")}\n`), "--json");
  // 1 mV RMS is -46.99 dBm.
  near(json.marginDb, 5.69, 0.15);
});

test("a user's mask and a notch apply", async () => {
  const args = ["mask", await toneFile(7.2e9), "--mask", "fixtures/masks/lab.yaml", "--full-scale-dbm", -60, "--json"];
  near((await uwbench(...args)).json.marginDb, 5, 0.1);
  near((await uwbench(...args, "--notch", "7.15GHz:7.25GHz:2")).json.marginDb, 3, 0.1);
});

test.each([
  ["bands: [{ lowHz: 3100, highHz: 10600, meanDbmPerMhz: -41.3 }]", /line 1: bands\[0\].lowHz is only 3100 Hz/],
  ["bands:\n - { lowHz: 5GHz, highHz: 4GHz, meanDbmPerMhz: -41.3 }", /line 2: bands\[0\].highHz must be above/],
  ["bands: [{ lowHz: 0, meanDbmPerMHz: -41.3 }]", /Did you mean "meanDbmPerMhz"/],
  ["version: 2\nbands: [{ lowHz: 0, meanDbmPerMhz: 0 }]", /version 2 of the mask file format/],
])("the mask file %j is refused", async (text, reason) => {
  await expect(loadMask(written("mask.yaml", text))).rejects.toThrow(reason);
});

test("th-pam may send the pulse's -5.4 dBm, less its code's ripple", async () => {
  const { code, json } = await uwbench("mask", "--phy", "th-pam", "--preset", "paper", "--json");
  expect([code, json.emulated, json.calibrated]).toEqual([json.pass ? 0 : 1, true, false]);
  near(json.highestLegalPowerDbm, -5.4 - 4.26, 0.5);
});

test("a live capture reads what the waveform itself does, and follows the bench file", async () => {
  const bench = written(
    "bench.yaml",
    "device: 'emu:'\ngenerator: { gainDb: -10, antennaGainDbi: 3 }\ndigitizer: { fullScaleDbm: 5, cableLossDb: 1 }",
  );
  const live = await uwbench("mask", "--phy", "qpsk-tr", "--bench", bench, "--duration", "200us", "--json");
  const computed = await uwbench("mask", "--phy", "qpsk-tr", "--full-scale-dbm", -10 + 3 + 5 + 1, "--json");
  expect([live.json.emulated, live.json.calibrated]).toEqual([true, true]);
  near(live.json.powerDbm, computed.json.powerDbm, 0.5);
});

test.each([
  [[], "usage.missing-option"],
  [["--phy", "th-pam", "--mask", "fcc"], "usage.unknown-mask"],
  [["--phy", "th-pam", "--notch", "5150:5825:15"], "usage.bad-option"],
  [["file.sigmf-meta", "--phy", "th-pam"], "usage.conflict"],
])("mask %j is refused as %s", async (args, code) => {
  const result = await uwbench("mask", ...args, "--json");
  expect([result.code, result.json.error.code]).toEqual([2, code]);
});

test("what design pulse prints can be given to th-pam", async () => {
  const { stdout } = await uwbench("design", "pulse", "--generators", 3, "--mask", "fcc-handheld");
  const words = stdout.trim().split("\n").at(-1).trim().split(" ");
  const { json } = await uwbench("link", ...words, "--device", "emu:", "--ebn0", 8, "--packets", 1, "--json");
  expect(json).toMatchObject({ packetCount: 1, packetErrors: 0 });
});
