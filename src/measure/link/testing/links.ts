import { expect } from "vitest";
import { uwbench } from "../../../cli/testing/in-process.js";

/** `uwbench link --json` with these words. It runs the built program, which is faster than the test runner's copy. */
export async function link(words) {
  const { code, json, stderr } = await uwbench("link", ...words.split(/\s+/), "--json");
  expect(code, stderr).toBe(0);
  return json;
}

/**
 * Fails if the errors are too many or too few for this rate: 3.5 deviations either way. `burst` is the variance of
 * the count over its mean, and `rounding` how far off the rate itself may be, as a share.
 */
export function expectBer({ bitErrors, bitCount }, ber, { burst = 1, rounding = 0 } = {}) {
  const expected = ber * bitCount;
  expect(expected, "too few errors are expected for the test to mean anything").toBeGreaterThan(150);
  expect(Math.abs(bitErrors - expected), `${bitErrors} errors against ${expected}`).toBeLessThan(
    3.5 * Math.sqrt(burst * expected) + rounding * expected,
  );
}
