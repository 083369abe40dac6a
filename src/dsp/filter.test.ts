import { expect, test } from "vitest";
import { correlated, filtered } from "./filter.js";
import { Random } from "./random.js";
import { powersOf, sumOfSquares, toComplex } from "./signal.js";
import { readSamples, sliced, sourceOf } from "./source.js";
import { indexOfMax } from "./statistics.js";
import { errorDb, randomSamples } from "./testing/compare.js";

function plainConvolution(x, h) {
  const y = new Float64Array(x.length + h.length - 2);
  for (let n = 0; n < x.length; n += 2) {
    for (let k = 0; k < h.length; k += 2) {
      y[n + k] += x[n] * h[k] - x[n + 1] * h[k + 1];
      y[n + k + 1] += x[n] * h[k + 1] + x[n + 1] * h[k];
    }
  }
  return y;
}

const complex = { complex: true, sampleRateHz: 1, centerHz: 0 };

test.each([1, 7, 64, 513])("%i complex taps agree with plain convolution, precursor and tail included", (tapCount) => {
  const random = new Random(tapCount);
  const [samples, taps] = [randomSamples(2 * 9000, random), randomSamples(2 * tapCount, random)];
  const lead = tapCount >> 1;
  const result = filtered(sourceOf({ format: complex, samples }), taps, lead);
  expect(result.sampleCount + lead).toBe(9000 + tapCount - 1);
  expect(errorDb(readSamples(result, -lead, 9000 + tapCount - 1), plainConvolution(samples, taps))).toBeLessThan(-115);
});

test.each([1001, 90_000])("%i real samples agree with plain convolution", (count) => {
  const random = new Random(count);
  const [samples, taps] = [randomSamples(count, random), randomSamples(33, random)];
  const result = filtered(sourceOf({ format: { ...complex, complex: false }, samples }), taps);
  const expected = plainConvolution(toComplex(samples), toComplex(taps)).filter((_, i) => i % 2 === 0);
  expect(errorDb(readSamples(result, 0, result.sampleCount), expected)).toBeLessThan(-115);
});

test("correlation peaks at the template's start, with its energy", () => {
  const samples = randomSamples(2 * 200, new Random(3));
  const delayed = sliced(sourceOf({ format: complex, samples }), -123, 1000);
  const output = readSamples(correlated(delayed, samples), 0, 1000);
  expect(indexOfMax(powersOf(output))).toBe(123);
  expect(output[2 * 123]).toBeCloseTo(sumOfSquares(samples), 2);
  expect(output[2 * 123 + 1]).toBeCloseTo(0, 2);
});
