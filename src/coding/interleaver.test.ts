import { expect, test } from "vitest";
import { Random } from "../dsp/random.js";
import { deinterleave, interleave, randomInterleaver, spreadInterleaver } from "./interleaver.js";

test("interleaving takes each place from `order`, and deinterleaving undoes it", () => {
  const order = Int32Array.of(2, 0, 3, 1);
  expect(interleave(Uint8Array.of(10, 11, 12, 13), order)).toEqual(Uint8Array.of(12, 10, 13, 11));
  expect(deinterleave(Float32Array.of(12, 10, 13, 11), order)).toEqual(Float32Array.of(10, 11, 12, 13));
});

test("the six orders of three places are equally likely", () => {
  const random = new Random(1);
  const counts = new Map();
  for (let draw = 0; draw < 6000; draw++) {
    const key = randomInterleaver(3, random).join();
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  expect(counts.size).toBe(6);
  for (const count of counts.values()) expect(Math.abs(count - 1000)).toBeLessThan(4 * Math.sqrt((6000 * 5) / 36));
});

test.each([1, 2, 3, 7, 40, 41, 1024, 4098])("a spread interleaver of %i is an odd-even permutation", (length) => {
  const order = spreadInterleaver(length, new Random(length));
  expect([...order.slice().sort()]).toEqual([...order.keys()]);
  expect(order.every((value, place) => value % 2 === place % 2)).toBe(true);
});

test.each([
  [1024, 16],
  [4098, 32],
])("neighbours among %i places end up more than %i apart", (length, spread) => {
  const order = spreadInterleaver(length, new Random(3));
  let nearest = length;
  for (let place = 0; place < length; place++) {
    for (const value of order.subarray(place + 1, place + spread + 1)) {
      nearest = Math.min(nearest, Math.abs(value - order[place]));
    }
  }
  expect(nearest).toBeGreaterThan(spread);
});
