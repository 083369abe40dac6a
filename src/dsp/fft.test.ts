import { expect, test } from "vitest";
import { fft, inverseFft, plainDft } from "./fft.js";
import { Random } from "./random.js";
import { errorDb, randomSamples } from "./testing/compare.js";

test("the plain transform puts a tone in its bin", () => {
  const tone = [1, 0, 0, 1, -1, 0, 0, -1];
  expect(errorDb(plainDft(tone), [0, 0, 4, 0, 0, 0, 0, 0])).toBeLessThan(-200);
});

test.each([1, 2, 8, 16, 32, 64, 128, 512, 2048, 17, 31, 100, 1016])("size %i agrees with the definition", (size) => {
  const samples = randomSamples(2 * size, new Random(size));
  expect(errorDb(fft(samples), plainDft(samples))).toBeLessThan(-120);
  expect(errorDb(inverseFft(fft(samples)), samples)).toBeLessThan(-115);
});

test("a long transform keeps a tone in one bin", () => {
  const size = 1 << 18;
  const angle = (n) => (2 * Math.PI * ((12_345 * n) % size)) / size;
  const expected = new Float32Array(2 * size);
  expected[2 * 12_345] = size;
  const samples = Float32Array.from({ length: 2 * size }, (_, i) => (i % 2 ? Math.sin : Math.cos)(angle(i >> 1)));
  expect(errorDb(fft(samples), expected)).toBeLessThan(-120);
});
