import { expect, test } from "vitest";
import { allFinite } from "./finite.js";

test.each([1, 7, 8, 13, 4096, 4099])("one NaN or infinity is found at any place among %d floats", (length) => {
  const samples = Float32Array.from({ length }, (_, i) => [3.4e38, -3.4e38, 1e-45, -0][i % 4]);
  for (let at = length - 1; at >= Math.max(length - 20, 0); at--) {
    expect(allFinite(samples.with(at, [Number.NaN, Infinity, -Infinity][at % 3]))).toBe(false);
    expect(allFinite(samples.subarray(0, at))).toBe(true);
  }
});
