import { expect, test } from "vitest";
import { converted } from "./convert.js";
import { resampled } from "./resample.js";
import { rotateInPlace } from "./rotate.js";
import { sumOfSquares } from "./signal.js";
import { readSamples, sourceOf } from "./source.js";
import { errorDb, toneSamples } from "./testing/compare.js";

const complex = (sampleRateHz, centerHz) => ({ complex: true, sampleRateHz, centerHz });
const real = (sampleRateHz) => ({ complex: false, sampleRateHz, centerHz: 0 });
const tone = (format, hz) => sourceOf({ format, samples: toneSamples(format, hz, format.sampleRateHz * 8e-6) });

test.each([
  [complex(1e9, 4e9), complex(2.5e9, 4e9)],
  [complex(2.5e9, 4.3e9), complex(1e9, 4e9)],
  [complex(1e9, 4e9), complex(1e9, 4.1e9)],
  [complex(1e9, 4e9), real(12.5e9)],
  [real(12.5e9), complex(1e9, 4e9)],
  [real(12e9), complex(16e9, 5e9)],
  [complex(16e9, 5e9), real(12e9)],
  [real(32e9), real(25e9)],
])("a tone keeps its frequency, phase and power from %j to %j", (from, to) => {
  const first = Math.round(to.sampleRateHz * 2e-6);
  const result = readSamples(converted(tone(from, 4.2371e9), to), first, 3000);
  expect(errorDb(result, toneSamples(to, 4.2371e9, 3000, first))).toBeLessThan(-55);
});

test.each([
  [complex(4e9, 4e9), complex(1e9, 4e9), 4.7e9],
  [complex(1e9, 4e9), complex(1e9, 4.5e9), 3.8e9],
  [complex(1e9, 4e9), complex(1e9, 7e9), 4e9],
  [real(12.5e9), complex(1e9, 4e9), 2e9],
])("from %j, %j does not hear a tone at %d Hz", (from, to, hz) => {
  expect(sumOfSquares(readSamples(converted(tone(from, hz), to), 2000, 3000)) / 3000).toBeLessThan(1e-5);
});

test("a fast clock raises a tone, and a delay turns it back, far into the signal", () => {
  const format = complex(1e9, 0);
  const source = sourceOf({ format, samples: toneSamples(format, 2e8, 300_000) });
  const result = resampled(source, { sampleRateHz: 1e9, clockError: 40e-6, delaySamples: 10.3 });
  const expected = toneSamples(format, 2e8 * (1 + 40e-6), 100_000, 150_000 - 10.3);
  expect(errorDb(readSamples(result, 150_000, 100_000), expected)).toBeLessThan(-58);
});

test("rotation agrees with sine and cosine", () => {
  const format = complex(1, 0);
  const turned = rotateInPlace(toneSamples(format, 0, 10_001), 0.7, 2 * Math.PI * 0.123);
  expect(errorDb(turned, toneSamples(format, 0.123, 10_001, 0, 0.7))).toBeLessThan(-125);
});
