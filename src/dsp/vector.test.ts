import { expect, test } from "vitest";
import { renderPulses } from "./pulse-train.js";
import { Random } from "./random.js";
import { sumOfSquares } from "./signal.js";
import { readSamples } from "./source.js";
import { errorDb, randomSamples } from "./testing/compare.js";
import { quickSumOfSquares } from "./vector.js";

test.each([1, 63, 8192, 100_003])("the kernel's sum of %i squares is the plain one", (count) => {
  const samples = randomSamples(count, new Random(count));
  expect(quickSumOfSquares(samples) / sumOfSquares(samples)).toBeCloseTo(1, 6);
});

test.each([1, 2])("overlapping pulses, %i floats to a sample, add up across blocks and the ends of a read", (width) => {
  const random = new Random(width);
  const [pulse, amplitudes] = [randomSamples(37 * width, random), randomSamples(5000, random)];
  const starts = Int32Array.from({ length: 5000 }, () => random.integer(70_000)).sort();
  const expected = new Float64Array(70_100 * width);
  starts.forEach((start, k) => {
    for (let i = 0; i < pulse.length; i++) expected[start * width + i] += amplitudes[k] * pulse[i];
  });
  const format = { complex: width === 2, sampleRateHz: 1, centerHz: 0 };
  const source = renderPulses({ format, pulse, starts, amplitudes, sampleCount: 70_100 });
  expect(errorDb(readSamples(source, 101, 69_000), expected.subarray(101 * width, 69_101 * width))).toBeLessThan(-130);
});
