import { describe, expect, it } from "vitest";
import { bandLimited } from "../../dsp/convert.js";
import { withNoise } from "../../dsp/noise.js";
import { Random } from "../../dsp/random.js";
import { bandAround } from "../../dsp/signal.js";
import { defineSource, overlaid, signalOf, sliced, sourceOf } from "../../dsp/source.js";
import { toneSamples } from "../../dsp/testing/compare.js";
import { checkMask } from "./check.js";
import { BUILT_IN_MASKS, FCC_INDOOR, limitAt, withNotches } from "./masks.js";

const IQ = { complex: true, sampleRateHz: 1e9, centerHz: 6.5e9 };
const REAL = { complex: false, sampleRateHz: 25e9, centerHz: 0 };
const tone = (format, hz, count) => sourceOf({ format, samples: toneSamples(format, hz, count) });
const sum = (...sources) => overlaid(sources.map((source) => ({ source, start: 0 })));
const silence = (format, count) => defineSource(format, count, (_start, into) => into.fill(0));
const check = (source, eirpDbm, mask = FCC_INDOOR) => checkMask([source].flat(), mask, { eirpDbm });
const near = (actual, expected, tolerance) => expect(Math.abs(actual - expected)).toBeLessThan(tolerance);

/** Noise whose density in the band is `perMhz`. */
function noiseBand(format, widthHz, count, perMhz = 1) {
  const white = withNoise(silence(format, count), perMhz / 1e6, new Random(3));
  return sourceOf(signalOf(bandLimited(white, bandAround(format.centerHz + 20e6, widthHz), widthHz / 100)));
}

function impulses(format, period, count) {
  const samples = new Float32Array(2 * count);
  for (let n = 17; n < count; n += period) samples[2 * n] = 1;
  return sourceOf({ format, samples });
}

describe("masks", () => {
  it("hold the lower limit at an edge, and none outside their bands", () => {
    const at = (hz) => BUILT_IN_MASKS.map((mask) => limitAt(mask, "meanDbmPerMhz", hz));
    expect(at(3.1e9)).toEqual([-51.3, -61.3, -70]);
    expect(at(7e9)).toEqual([-41.3, -41.3, -41.3]);
    expect(at(10.6e9)).toEqual([-51.3, -61.3, -85]);
    expect(at(0.5e9)).toEqual([Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY, -90]);
  });

  it("are lowered by a notch in every band that it crosses", () => {
    const notched = withNotches(FCC_INDOOR, [{ lowHz: 3e9, highHz: 3.2e9, depthDb: 10 }]);
    expect([3.05e9, 3.15e9, 3.3e9].map((hz) => limitAt(notched, "meanDbmPerMhz", hz))).toEqual([-61.3, -51.3, -41.3]);
  });
});

describe("the mask check", () => {
  it.each([
    [IQ, 6.5e9, 100_000],
    [IQ, 6.612345e9, 20_000],
    [IQ, 6.10006e9, 1_300_000],
    [REAL, 7.00123e9, 250_000],
    [{ ...IQ, sampleRateHz: 2e6 }, 6.5003e9, 50_000],
  ])("reads a tone within 0.1 dB (%j, %f Hz)", async (format, hz, count) => {
    const result = await check(tone(format, hz, count), -40);
    near(result.marginDb, -1.3, 0.1);
    near(result.worstFrequencyHz, hz, 0.5e6);
    near(result.powerDbm, -40, 0.02);
    near(result.highestLegalPowerDbm, -41.3, 0.1);
    expect(result).toMatchObject({ pass: false, limitedBy: "mean", ultraWideband: false });
    if (format.sampleRateHz >= 200e6) near(result.peak.levelDbm, -40, 0.1);
  });

  it.each([
    [500e6, 100_000],
    [500e6, 2_500_000],
    [100e6, 250_000],
    [20e6, 1_000_000],
  ])("reads a noise band of %f Hz within 0.3 dB from %i samples", async (widthHz, count) => {
    const result = await check(noiseBand(IQ, widthHz, count), -45);
    near(result.marginDb, 3.7, 0.3);
    near(result.powerDbm, -45 + 10 * Math.log10(widthHz / 1e6), 0.1);
    near(result.bandwidthHz, widthHz, 0.01 * widthHz + 1.5e6);
    expect(result.rawMeanMarginDb).toBeLessThan(result.marginDb);
    expect(result.pass).toBe(true);
  });

  it("reads 10 µs of flat noise high, by less than 0.6 dB", async () => {
    near((await check(noiseBand(IQ, 500e6, 10_000), -45)).mean.levelDbm, -45 + 0.3, 0.3);
  });

  it("says when a recording is too short to settle a small margin", async () => {
    const doubts = async (count, eirpDbm) =>
      (await check(noiseBand(IQ, 500e6, count), eirpDbm)).notices.some((text) => text.includes("cannot settle"));
    expect([await doubts(10_000, -42), await doubts(10_000, -45), await doubts(120_000, -42)]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it("keeps a line as weak as the noise under it", async () => {
    const result = await check(sum(noiseBand(IQ, 500e6, 1e6), tone(IQ, 6.45e9, 1e6)), -45);
    near(result.mean.levelDbm, -42, 0.3);
    near(result.worstFrequencyHz, 6.45e9, 0.6e6);
  });

  it("reads the lines of a regular pulse train, and its peak, as theory gives them", async () => {
    // Unit impulses every N samples have lines of 1/N². The impulse bandwidth of a Gaussian filter is 1.5054 times
    // its -3 dB width.
    const fast = await check(impulses(IQ, 500, 50_000), 0);
    near(fast.mean.levelDbm, -20 * Math.log10(500), 0.1);
    const slow = await check(impulses(IQ, 20_003, 200_000), 0);
    near(slow.peak.levelDbm, 20 * Math.log10((1.5054 * 50e6) / 1e9), 0.1);
    expect([fast.limitedBy, slow.limitedBy]).toEqual(["mean", "peak"]);
  });

  it("averages over 1 ms, not over the recording", async () => {
    const format = { ...IQ, sampleRateHz: 20e6 };
    const burst = (count) => sliced(tone(format, 6.503e9, count), -31_234, 200_000);
    near((await check(burst(20_000), 0)).mean.levelDbm, 0, 0.15);
    near((await check(burst(2_000), 0)).mean.levelDbm, -10, 0.15);
  });

  it("counts a pulse at the very start in full", async () => {
    near((await check(impulses(IQ, 1e9, 10_000), 0)).mean.levelDbm, -70, 0.05);
  });

  it("holds a line in a GPS band to the lower limit, but not noise", async () => {
    const format = { ...IQ, sampleRateHz: 200e6, centerHz: 1.5e9 };
    for (const count of [4000, 30_000, 300_000]) {
      const line = await check(tone(format, 1575.42e6, count), -80);
      expect(line.limitedBy).toBe("lines");
      near(line.marginDb, -5.3, 0.2);
    }
    const brief = await check(withNoise(silence(format, 20_000), 1e-6, new Random(1)), -80);
    expect(brief.limitedBy).toBe("mean");
    const noise = await check(withNoise(silence(format, 200_000), 1e-6, new Random(1)), -80);
    near(noise.marginDb, 4.7, 0.3);
  });

  it("ignores the DC offset of real samples", async () => {
    const offset = defineSource(REAL, 250_000, (_start, into) => into.fill(0.5));
    near((await check(sum(tone(REAL, 7e9, 250_000), offset), -45, BUILT_IN_MASKS[2])).marginDb, 3.7, 0.15);
  });

  it("joins retuned pieces, and names what none of them saw", async () => {
    const low = { ...IQ, centerHz: 3e9 };
    const result = await check([tone(IQ, 6.4e9, 20_000), tone(low, 2.9e9, 20_000), tone(IQ, 6.4e9, 20_000)], -45);
    near(result.marginDb, -6.3, 0.1);
    expect(result.unseen).toEqual([
      { lowHz: 960e6, highHz: 2.5e9 },
      { lowHz: 3.5e9, highHz: 6e9 },
      { lowHz: 7e9, highHz: null },
    ]);
    const { levelsDbm, limitsDbm } = result.spectrum;
    near(Math.min(...levelsDbm.map((level, k) => limitsDbm[k] - level)), result.marginDb, 0.01);
  });

  it("refuses what it cannot judge, and never passes it", async () => {
    const refusal = (source) => check(source, 0).catch((error) => error.code);
    expect(await refusal(silence(IQ, 1000))).toBe("input.no-signal");
    expect(await refusal(silence(IQ, 0))).toBe("input.no-signal");
    expect(await refusal(defineSource(IQ, 99, (_start, into) => into.fill(Number.NaN)))).toBe("input.bad-samples");
    expect(await refusal(tone({ ...IQ, centerHz: 0 }, 1e6, 1000))).toBe("input.out-of-band");
  });
});
