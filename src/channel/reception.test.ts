import { expect, test } from "vitest";
import { sumOfSquares } from "../dsp/signal.js";
import { readSamples, sourceOf } from "../dsp/source.js";
import { averagedSpectrum } from "../dsp/spectrum.js";
import { indexOfMax, standardDeviation } from "../dsp/statistics.js";
import { errorDb, toneSamples } from "../dsp/testing/compare.js";
import { powerToDb } from "../dsp/units.js";
import { receivedSource } from "./reception.js";
import { MILD_IMPAIRMENTS, NO_IMPAIRMENTS, QUIET_SCENE } from "./scene.js";

const format = { complex: true, sampleRateHz: 1e9, centerHz: 4e9 };
const COUNT = 1 << 16;
const tone = (offsetHz) => ({
  source: sourceOf({ format, samples: toneSamples(format, 4e9 + offsetHz, 4096).map((x) => x / 2) }),
  repeat: true,
});
const heard = (impairments, changes = {}) =>
  receivedSource({
    transmission: tone(125e6),
    scene: { ...QUIET_SCENE, noiseDensity: 0 },
    impairments: { ...NO_IMPAIRMENTS, ...impairments },
    format,
    gainDb: 0,
    converterBits: 16,
    captureIndex: 0,
    ...changes,
  });
const captured = (source) => sourceOf({ format: source.format, samples: readSamples(source, 1000, COUNT) });
const powerNear = (source, offsetHz, reach = 4) => {
  const bins = averagedSpectrum(captured(source), 1024);
  const middle = Math.round((offsetHz / source.format.sampleRateHz) * 1024);
  return Array.from({ length: 2 * reach + 1 }, (_, k) => bins.at(middle + k - reach)).reduce((a, b) => a + b);
};
/** The phase that sample n gains over `lag` samples, beyond the 125 MHz tone's own. `lag` is a multiple of 8. */
const turn = (x, n, lag) => {
  const [a, b] = [2 * n, 2 * (n + lag)];
  return Math.atan2(x[b + 1] * x[a] - x[b] * x[a + 1], x[b] * x[a] + x[b + 1] * x[a + 1]);
};

test("the carrier moves by its share of the centre, and the clock by its share of the offset", () => {
  const shiftHz = (flaws) => (turn(readSamples(heard(flaws), 1000, 2000), 0, 1000) / (2 * Math.PI)) * 1e6;
  expect(shiftHz({ carrierOffsetPpm: 40 }) / 160e3).toBeCloseTo(1, 2);
  expect(shiftHz({ clockOffsetPpm: -400 }) / -50e3).toBeCloseTo(1, 2);
});

test("phase noise has the variance of its linewidth", () => {
  const x = readSamples(heard({ phaseNoiseLinewidthHz: 1e3 }), 0, 2049 * 1024);
  const turns = Array.from({ length: 2048 }, (_, k) => turn(x, 1024 * k, 1024));
  expect(standardDeviation(turns) ** 2 / (2 * Math.PI * 1e3 * 1024e-9)).toBeCloseTo(1, 0.7);
});

test("jitter adds noise of (2π f σ)², and a converter of b bits adds Δ² / 12", () => {
  const clean = readSamples(heard({}), 1000, COUNT);
  const jittered = errorDb(readSamples(heard({ jitterS: 10e-12 }), 1000, COUNT), clean);
  expect(Math.abs(jittered - powerToDb((2 * Math.PI * 125e6 * 10e-12) ** 2))).toBeLessThan(0.3);
  const busy = { transmission: tone(1e9 * (397 / 4096)) };
  const coarse = errorDb(
    readSamples(heard({}, { ...busy, converterBits: 8 }), 0, COUNT),
    readSamples(heard({}, busy), 0, COUNT),
  );
  expect(Math.abs(coarse - powerToDb((2 * 2 ** -14) / 12 / 0.25))).toBeLessThan(0.5);
});

test("IQ imbalance leaves the textbook image, and a DC offset its own power", () => {
  const source = heard({ iqGainDb: 0.5, iqPhaseDeg: 3, dcOffset: 0.01 });
  const [gain, cos] = [10 ** (0.5 / 20), Math.cos(Math.PI / 60)];
  const image = (1 + gain ** 2 - 2 * gain * cos) / (1 + gain ** 2 + 2 * gain * cos);
  expect(powerNear(source, -125e6) / powerNear(source, 125e6) / image).toBeCloseTo(1, 2);
  expect(powerNear(source, 0) / 1e-4).toBeCloseTo(1, 1);
});

test("too much gain clips at the converter's codes", () => {
  const x = readSamples(heard({}, { gainDb: 20, converterBits: 8 }), 0, 1000);
  expect([Math.min(...x), Math.max(...x)]).toEqual([-1, 127 / 128]);
});

test("the trigger delay is unknown, within its bound", () => {
  const pulse = { source: sourceOf({ format, samples: Float32Array.of(0.5, 0) }), repeat: false };
  const delays = Array.from({ length: 40 }, (_, captureIndex) => {
    const x = readSamples(heard({ triggerDelayMaxS: 1e-6 }, { transmission: pulse, captureIndex }), 0, 2000);
    return indexOfMax(x.map(Math.abs)) >> 1;
  });
  expect(Math.max(...delays)).toBeLessThanOrEqual(1000);
  expect(standardDeviation(delays) / (1000 / Math.sqrt(12))).toBeCloseTo(1, 0.3);
});

test.each([format, { complex: false, sampleRateHz: 12.5e9, centerHz: 0 }])(
  "neighbours have their power in %j",
  (own) => {
    for (const bandwidthHz of [0, 200e6]) {
      const scene = { ...QUIET_SCENE, interferers: [{ centerHz: 4.2e9, bandwidthHz, power: 0.01 }] };
      const source = heard({}, { transmission: undefined, scene, format: own });
      expect(sumOfSquares(readSamples(source, 0, 4 * COUNT)) / (4 * COUNT) / 0.01).toBeCloseTo(1, 1);
      const share = powerNear(source, 4.2e9 - own.centerHz, own.complex ? 106 : 12) / (own.complex ? 0.01 : 0.005);
      expect(share).toBeCloseTo(1, 0.8);
    }
  },
);

test("a sample is the same however late or often it is read", () => {
  const make = () => heard(MILD_IMPAIRMENTS, { scene: QUIET_SCENE });
  const late = readSamples(make(), 1_200_000, 100);
  expect(readSamples(make(), 0, 1_200_100).subarray(2_400_000)).toEqual(late);
});
