import { expect, test } from "vitest";
import { Random } from "../dsp/random.js";
import { indexOfMax } from "../dsp/statistics.js";
import { decodeGolay, encodeGolay } from "./golay.js";

const words = Array.from({ length: 4096 }, (_, value) => Float64Array.from(encodeGolay(value), (bit) => 1 - 2 * bit));

test("every clean word gives its number", () => {
  expect(words.map(decodeGolay)).toEqual([...words.keys()]);
});

test.each([0, 1, 3, 4, 8])("with %i signs turned, the result is the word that correlates best", (turnCount) => {
  const random = new Random(turnCount);
  for (let trial = 0; trial < 10; trial++) {
    const soft = words[random.integer(4096)].map((sign) => sign * (1 + random.integer(1e6)));
    for (let turn = 0; turn < turnCount; turn++) soft[random.integer(24)] *= -1;
    const scores = words.map((word) => word.reduce((sum, sign, i) => sum + sign * soft[i], 0));
    expect(decodeGolay(soft)).toBe(indexOfMax(scores));
  }
});
