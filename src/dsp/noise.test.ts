import { expect, test } from "vitest";
import { binomialInterval } from "./intervals.js";
import { addNoise, withNoise } from "./noise.js";
import { Random } from "./random.js";
import { sumOfSquares } from "./signal.js";
import { defineSource, readSamples } from "./source.js";
import { qFunction } from "./statistics.js";

test("the tails are Gaussian on both sides, out to five deviations", () => {
  const levels = [0.5, 1, 2, 3, 4, 5];
  const [above, below] = [levels.map(() => 0), levels.map(() => 0)];
  const random = new Random(1);
  const block = new Float32Array(1 << 20);
  for (let round = 0; round < 64; round++) {
    addNoise(block.fill(0), 1, random);
    for (let i = 0; i < block.length; i++) {
      const counts = block[i] > 0 ? above : below;
      for (let k = 0; k < levels.length && Math.abs(block[i]) > levels[k]; k++) counts[k]++;
    }
  }
  for (const counts of [above, below]) {
    levels.forEach((level, k) => {
      const expected = 64 * block.length * qFunction(level);
      expect(Math.abs(counts[k] - expected)).toBeLessThan(4 * Math.sqrt(expected));
    });
  }
});

test("neighbouring values are uncorrelated, and so are their squares", () => {
  const x = addNoise(new Float32Array(1 << 20), 1, new Random(2));
  for (let lag = 1; lag <= 9; lag++) {
    let [plain, squares] = [0, 0];
    for (let i = lag; i < x.length; i++) {
      plain += x[i] * x[i - lag];
      squares += ((x[i] ** 2 - 1) * (x[i - lag] ** 2 - 1)) / 2;
    }
    expect(Math.max(Math.abs(plain), Math.abs(squares))).toBeLessThan(4 * Math.sqrt(x.length));
  }
});

test.each([true, false])("density N0 gives the conventional variance (complex: %s), however it is read", (complex) => {
  const silence = defineSource({ complex, sampleRateHz: 2e9, centerHz: 0 }, 200_000, (_start, into) => into.fill(0));
  const noisy = withNoise(silence, 1e-9, new Random(3));
  const part = readSamples(noisy, 150_000, 10);
  const all = readSamples(noisy, 0, 200_000);
  expect(sumOfSquares(all) / 200_000 / (complex ? 2 : 1)).toBeCloseTo(1, 1.8);
  expect(all.subarray(150_000 * (complex ? 2 : 1)).subarray(0, part.length)).toEqual(part);
});

test("streams depend on their names alone", () => {
  const used = new Random(5, "a");
  used.bytes(100);
  expect(used.fork(1).bytes(16)).toEqual(new Random(5, "a", 1).bytes(16));
  const firstBits = Array.from({ length: 4000 }, (_, index) => new Random(5, "a", index).bits(1)[0]);
  const [lower, upper] = binomialInterval(firstBits.filter(Boolean).length, 4000, 0.999);
  expect(lower < 0.5 && upper > 0.5).toBe(true);
  expect(new Set(Array.from({ length: 4000 }, (_, index) => new Random(index).uniform())).size).toBe(4000);
});
