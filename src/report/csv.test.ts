import { expect, test } from "vitest";
import { plotCsv } from "./csv.js";

const csvOf = (label) =>
  plotCsv({
    x: { label: "Eb/N0", unit: "dB" },
    y: { label: "BER" },
    series: [{ label, x: [-2, 4], y: [0.25, null], lower: [0.2, null], upper: [0.3, null] }],
    emulated: true,
  });

test("a plot's CSV has units, intervals, its origin, and negative numbers as numbers", () => {
  expect(csvOf("rake")).toBe("series,Eb/N0 (dB),BER,lower,upper,emulated\nrake,-2,0.25,0.2,0.3,true\nrake,4,,,,true\n");
});

test.each([
  ["=1+2", "'=1+2"],
  ["+1", "'+1"],
  ["-1+2", "'-1+2"],
  ["@SUM(A1)", "'@SUM(A1)"],
  ["  =1", "'  =1"],
  ["a;=1", `"a;'=1"`],
  ['a,"b"', '"a,""b"""'],
])("%j stays text", (label, field) => expect(csvOf(label)).toContain(`\n${field},-2,`));
