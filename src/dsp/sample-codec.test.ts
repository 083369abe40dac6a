import { expect, test } from "vitest";
import { Random } from "./random.js";
import { countClipped, decodeSamples, encodeSamples } from "./sample-codec.js";
import { randomSamples } from "./testing/compare.js";

test.each([
  ["i8", "80007f40", [-1, 0, 127 / 128, 0.5]],
  ["u8", "0080ffc0", [-1, 0, 127 / 128, 0.5]],
  ["i16_le", "0080ff7f", [-1, 32_767 / 32_768]],
  ["u16_be", "0000c000", [-1, 0.5]],
  ["i32_be", "c0000000", [-0.5]],
  ["f32_be", "3fc00000", [1.5]],
  ["f64_le", "000000000000e0bf", [-0.5]],
])("%s bytes %s are %j", (encoding, hex, values) => {
  expect([...decodeSamples(Buffer.from(`00${hex}`, "hex").subarray(1), encoding)]).toEqual(values);
  expect(Buffer.from(encodeSamples(Float32Array.from(values), encoding)).toString("hex")).toBe(hex);
});

test("the kernel rounds and saturates as the plain code does for the other byte order", () => {
  const samples = randomSamples(10_007, new Random(1));
  const plain = encodeSamples(samples, "i16_be");
  const bytes = encodeSamples(samples, "i16_le");
  expect(Buffer.from(bytes).swap16().equals(plain)).toBe(true);
  expect(decodeSamples(bytes, "i16_le")).toEqual(decodeSamples(plain, "i16_be"));
});

test("a sample is clipped once, whichever of its parts are", () => {
  expect(countClipped(Float32Array.of(127 / 128, -1, 0, -1, 126 / 128, 0), 2, 8)).toBe(2);
});
