import { expect, test } from "vitest";
import { throughChannel } from "../dsp/multipath.js";
import { addNoise } from "../dsp/noise.js";
import { Random } from "../dsp/random.js";
import { sumOfSquares, toComplex } from "../dsp/signal.js";
import { readSamples, signalOf, sourceOf } from "../dsp/source.js";
import { rootRaisedCosine } from "../dsp/windows.js";
import { strongestFingers } from "./fingers.js";
import { idealLock } from "./lock.js";
import { Rake } from "./rake.js";
import { packetsIn } from "./receive.js";
import { openModem } from "./registry.js";
import { recordingOf } from "./testing/recordings.js";

const format = { complex: true, sampleRateHz: 1e9, centerHz: 4e9 };
const pulse = toComplex(Array.from({ length: 41 }, (_, n) => rootRaisedCosine((n - 20) / 2.3, 0.25)));
const symbol = { format, samples: pulse };
const channelOf = (lateNs) => ({
  delaysS: Float64Array.of(10, 24.25, 47.5).map((ns) => (ns + lateNs) * 1e-9),
  gains: Float32Array.of(0.25, 0, 0, 1, -0.5, 0),
  referenceHz: 4e9,
});
const lock = idealLock(symbol, { channel: channelOf(0), noiseDensity: 0 });

function outputFor(rake, lateNs, fraction) {
  const output = {};
  const arrived = throughChannel(sourceOf(symbol), channelOf(lateNs));
  rake.combine(readSamples(arrived, lock.position + rake.windowStart, rake.windowSamples), 0, fraction, output);
  return output;
}

test("fingers are the paths, strongest first, between samples too", () => {
  const fingers = strongestFingers(lock, pulse, 3);
  expect(fingers.map((finger) => finger.delaySamples + lock.position)).toEqual([24.25, 47.5, 10]);
  fingers
    .flatMap(({ re, im }) => [re, im])
    .forEach((gain, i) => {
      expect(gain).toBeCloseTo([0, 1, -0.5, 0, 0.25, 0][i], 2);
    });
});

test.each([
  [1, 1],
  [2, 1.25],
  [3, 1.3125],
])("%i fingers gather %d of the strongest path's energy", (count, energy) => {
  const rake = new Rake(pulse, strongestFingers(lock, pulse, count), lock.response);
  expect(1 / (rake.noiseGain * sumOfSquares(pulse))).toBeCloseTo(energy, 2);
  const random = new Random(count);
  let variance = 0;
  for (let trial = 0, output = {}; trial < 4000; trial++) {
    rake.combine(addNoise(new Float32Array(2 * rake.windowSamples), Math.SQRT1_2, random), 0, 0.3, output);
    variance += (output.re ** 2 + output.im ** 2) / 4000;
  }
  expect(Math.abs(variance / rake.noiseGain - 1)).toBeLessThan(0.06);
});

test("the output is 1 at any fraction of a sample, and tells how late the pulse is", () => {
  const rake = new Rake(pulse, strongestFingers(lock, pulse, 3), lock.response);
  const onTime = outputFor(rake, 0.625, 0.625);
  expect([onTime.re, onTime.im, onTime.lateRe].map((value) => Math.round(100 * value) + 0)).toEqual([100, 0, 0]);
  expect(outputFor(rake, 0.2, 0).lateRe).toBeCloseTo(0.2, 2);
  expect(outputFor(rake, 0.3, 0.5).lateRe).toBeCloseTo(-0.2, 2);
});

test("paths that are lost in the estimate's noise get no finger", () => {
  expect(strongestFingers({ ...lock, responseVariance: 0.02 }, pulse, 10)).toHaveLength(2);
});

test.each(["th-pam", "spectral"])("one wild sample does not throw %s's tracker off", async (phy) => {
  const modem = await openModem({ phy });
  const payload = new Uint8Array(100);
  const { source, payloadStart } = modem.modulate(payload);
  const signal = signalOf(recordingOf(modem, [{ payload, start: 0 }], { ebN0Db: 20, clockPpm: 30 }));
  signal.samples[(source.format.complex ? 2 : 1) * (payloadStart + 20_100)] = 1e12;
  const [packet] = packetsIn(modem, sourceOf(signal), modem.receivers[0]);
  expect(Math.abs(packet.clockOffsetPpm - 30)).toBeLessThan(1);
  expect(Math.abs(packet.sampleCount / source.sampleCount - 1)).toBeLessThan(1e-3);
});
