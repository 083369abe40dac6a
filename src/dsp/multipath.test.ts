import { expect, test } from "vitest";
import { energyGain, responseAt, throughChannel } from "./multipath.js";
import { readSamples, sourceOf } from "./source.js";
import { errorDb, toneSamples } from "./testing/compare.js";

const paths = { delaysS: Float64Array.of(0, 3.37e-9, 41.9e-9), gains: Float32Array.of(0.3, 0, -0.5, 0.7, 0.1, -0.2) };

test("a path delayed by a quarter cycle lags by 90°", () => {
  const channel = { delaysS: Float64Array.of(0.25e-9), gains: Float32Array.of(2, 0), referenceHz: 0 };
  expect(errorDb(responseAt(channel, 1e9), [0, -2])).toBeLessThan(-200);
});

test.each([
  [{ complex: true, sampleRateHz: 1e9, centerHz: 4e9 }, { referenceHz: 0 }],
  [{ complex: true, sampleRateHz: 1e9, centerHz: 4e9 }, { referenceHz: 3.9e9 }],
  [{ complex: false, sampleRateHz: 25e9, centerHz: 0 }, { referenceHz: 3.9e9 }],
  [
    { complex: false, sampleRateHz: 25e9, centerHz: 0 },
    { referenceHz: 6e9, frequencyExponent: -1.12 },
  ],
])("a tone in %j is multiplied by H(f) with %j", (format, reference) => {
  const channel = { ...paths, ...reference };
  for (const hz of [3.6e9, 4.01e9, 4.44e9]) {
    const [re, im] = responseAt(channel, hz);
    const source = sourceOf({ format, samples: toneSamples(format, hz, 8000) });
    const expected = toneSamples(format, hz, 1000, 4000, Math.atan2(im, re)).map((x) => x * Math.hypot(re, im));
    expect(errorDb(readSamples(throughChannel(source, channel), 4000, 1000), expected)).toBeLessThan(-50);
  }
});

test("paths further apart than the pulse add in power", () => {
  const samples = Float32Array.from({ length: 64 }, (_, i) => (i % 2 ? 0 : Math.exp(-(((i / 2 - 16) / 2) ** 2))));
  const pulse = sourceOf({ format: { complex: true, sampleRateHz: 1e9, centerHz: 4e9 }, samples });
  const channel = { delaysS: Float64Array.of(0.4e-9, 50.7e-9), gains: Float32Array.of(0, 2, 1, 0), referenceHz: 0 };
  expect(energyGain(channel, pulse)).toBeCloseTo(5, 2);
});
