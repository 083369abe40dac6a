import { expect, test } from "vitest";
import { addNoise } from "../../dsp/noise.js";
import { Random } from "../../dsp/random.js";
import { sourceOf } from "../../dsp/source.js";
import { errorDb } from "../../dsp/testing/compare.js";
import { preambleSigns } from "../preamble.js";
import { bestSignMatch, foldsOf } from "./search.js";

test("each fold is the power of the periods' sum, turned back by its guess", () => {
  const samples = addNoise(new Float32Array(200), 1, new Random(1));
  const source = sourceOf({ format: { complex: true, sampleRateHz: 1, centerHz: 0 }, samples });
  const folds = foldsOf(source, 3, { periodSamples: 13, foldCount: 5, guessStepRad: 0.25, guessCount: 2 });
  expect(folds.map((fold) => fold.carrierRadPerPeriod)).toEqual([0, 0.25, -0.25, 0.5, -0.5]);
  for (const { carrierRadPerPeriod: stepRad, powers, bound } of folds) {
    const expected = Array.from({ length: 13 }, (_, n) => {
      let [re, im] = [0, 0];
      for (let k = 0; k < 5; k++) {
        const [x, y] = samples.subarray(2 * (3 + n + 13 * k));
        re += x * Math.cos(stepRad * k) + y * Math.sin(stepRad * k);
        im += y * Math.cos(stepRad * k) - x * Math.sin(stepRad * k);
      }
      return re * re + im * im;
    });
    expect(errorDb(powers, expected)).toBeLessThan(-110);
    expect(bound).toBeGreaterThanOrEqual(Math.max(...powers));
  }
});

test.each([0, 5, 12])("a preamble at period %i is found with its carrier, and all of its power", (start) => {
  const signs = preambleSigns({ syncCount: 20 });
  const series = new Float64Array(2 * (signs.length + 12));
  signs.forEach((sign, k) => {
    series.set([sign * Math.cos(0.3 * (start + k)), sign * Math.sin(0.3 * (start + k))], 2 * (start + k));
  });
  const match = bestSignMatch(series, [0.1, 0.3, 0.32], { signs, syncCount: 20 });
  expect(match).toMatchObject({ start, carrierRadPerPeriod: 0.3, power: expect.closeTo(signs.length ** 2, 6) });
  expect(
    errorDb(
      match.periods.subarray(0, 2 * signs.length),
      [...signs].flatMap((sign) => [sign, 0]),
    ),
  ).toBeLessThan(-200);
});
