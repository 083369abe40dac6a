import { expect, test } from "vitest";
import { addNoise } from "../dsp/noise.js";
import { Random } from "../dsp/random.js";
import { errorDb } from "../dsp/testing/compare.js";
import { TemplatePairs } from "./templates.js";

const noise = (count, ...labels) => addNoise(new Float32Array(2 * count), 1, new Random(1, ...labels));

test("sets of templates of odd and even lengths can be used in turn", () => {
  const samples = noise(50);
  const pairOf = (length, index) => [noise(length + 3, index, 0), noise(length + 3, index, 1)];
  const sets = [7, 12].map((length) => [length, new TemplatePairs(3, length, (index) => pairOf(length, index))]);
  for (const index of [2, 0, 2]) {
    for (const [length, pairs] of sets) {
      const expected = pairOf(length, index).flatMap((template) => {
        let [re, im] = [0, 0];
        for (let i = 0; i < 2 * length; i += 2) {
          re += samples[10 + i] * template[i] + samples[11 + i] * template[i + 1];
          im += samples[11 + i] * template[i] - samples[10 + i] * template[i + 1];
        }
        return [re, im];
      });
      expect(errorDb(pairs.correlate(index, samples, 5), expected)).toBeLessThan(-120);
    }
  }
});
