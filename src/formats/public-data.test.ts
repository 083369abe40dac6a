import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { inspectFile } from "./inspect.js";
import { openRecording } from "./open-recording.js";
import { needsPublicData, publicData } from "./testing/public-data.js";

function expectedFor(context, folder) {
  needsPublicData(context);
  const { files } = JSON.parse(readFileSync(publicData("expected.json"), "utf8"));
  const entries = Object.entries(files).filter(([name]) => name.startsWith(folder));
  expect(entries.length).toBeGreaterThan(5);
  return entries;
}

function expectNear(actual, wanted, name) {
  for (const key of ["first", "last", "rms"]) {
    const error = Math.hypot(...[wanted[key]].flat().map((value, part) => value - [actual[key]].flat()[part]));
    expect(error, `${key} of ${name}`).toBeLessThanOrEqual(2e-7 * Math.hypot(...[wanted[key]].flat()));
  }
}

test("Touchstone files read as scikit-rf reads them", async (context) => {
  for (const [name, wanted] of expectedFor(context, "touchstone")) {
    const summary = await inspectFile(publicData(name));
    expect(summary, name).toMatchObject({
      version: wanted.version,
      portCount: wanted.ports,
      parameter: wanted.parameter,
      notation: wanted.notation,
      pointCount: wanted.points,
      startHz: wanted.f_first_hz,
      stopHz: wanted.f_last_hz,
      evenSteps: wanted.uniform_step,
      hasNoiseData: wanted.has_noise_block,
      notices: [],
    });
    expect(summary.referencesOhms[0]).toBe(wanted.z0_port1[0]);
    expect(summary.s21Rms / wanted.s21.rms).toBeCloseTo(1, 9);
    for (const key of ["s11", "s21", "s12"]) {
      expectNear(
        summary.sParameters.find((each) => each.name === key.toUpperCase()),
        wanted[key],
        name,
      );
    }
  }
});

test("SigMF recordings read as sigmf-python reads them, or are refused", async (context) => {
  for (const [name, wanted] of expectedFor(context, "sigmf")) {
    if (wanted.expect) {
      const words = wanted.expect.includes("collection") ? /a SigMF collection, not a recording/ : /has no data file/;
      await expect(inspectFile(publicData(name))).rejects.toThrow(words);
      continue;
    }
    const summary = await inspectFile(publicData(name));
    expect(summary, name).toMatchObject({
      sampleCount: wanted.samples,
      sampleRateHz: wanted.sample_rate_hz,
      details: {
        datatype: wanted.datatype,
        captureCount: wanted.captures,
        annotationCount: wanted.annotations,
        checksum: "verified",
      },
    });
    expectNear(summary.channels[0], wanted.channels[0].scaled, name);
  }
});

test("oscilloscope exports give their samples and rates", async (context) => {
  for (const [name, wanted] of expectedFor(context, "scope-csv")) {
    const summary = await inspectFile(publicData(name));
    expect(summary.sampleCount, name).toBe(wanted.samples);
    expect(summary.channels).toHaveLength(wanted.channels.length);
    for (const [at, channel] of wanted.channels.entries()) expectNear(summary.channels[at], channel, name);
    if (wanted.sample_rate_hz === null) {
      await expect(openRecording(publicData(name))).rejects.toMatchObject({
        hint: expect.stringContaining("--sample-rate"),
      });
      continue;
    }
    expect(summary.sampleRateHz / wanted.sample_rate_hz, name).toBeCloseTo(1, 11);
    expect(summary.details.startS).toBeCloseTo(wanted.t_first_s, 15);
    expect(summary.notices).toEqual([]);
  }
});
