import { expect, it } from "vitest";
import { bandAround } from "../dsp/signal.js";
import { chooseFormat, requireBand } from "./tuning.js";

const wanted = { format: { complex: true, sampleRateHz: 2e9, centerHz: 4e9 }, band: bandAround(4e9, 500e6), gainDb: 0 };
const radio = { complex: true, real: false, sampleRateHz: { min: 1e6, max: 4e9 }, centerHz: { min: 1e9, max: 6e9 } };
const scope = { ...radio, complex: false, real: true, sampleRateHz: { min: 1e6, max: 20e9 } };

it("keeps a format that the device takes, and otherwise finds the nearest that holds the band", () => {
  expect(chooseFormat(wanted, radio, "it")).toEqual(wanted.format);
  expect(chooseFormat(wanted, { ...radio, sampleRateHz: { min: 1e6, max: 1e9 } }, "it").sampleRateHz).toBe(1e9);
  expect(chooseFormat(wanted, scope, "it")).toEqual({ complex: false, centerHz: 0, sampleRateHz: 8.5e9 / 0.84 });
  const real = { ...wanted, format: { complex: false, sampleRateHz: 20e9, centerHz: 0 } };
  expect(chooseFormat(real, radio, "it")).toEqual({ complex: true, centerHz: 4e9, sampleRateHz: 500e6 / 0.84 });
});

it("tells a device that is too narrow from one that cannot reach the frequency", () => {
  const refusal = (limits) => {
    try {
      return chooseFormat(wanted, limits, "it");
    } catch (error) {
      return error.code;
    }
  };
  expect(refusal({ ...radio, sampleRateHz: { min: 1e6, max: 20e6 } })).toBe("usage.too-narrow");
  expect(refusal({ ...scope, sampleRateHz: { min: 1e6, max: 5e9 } })).toBe("usage.out-of-band");
  expect(refusal({ ...radio, band: { lowHz: 6e9, highHz: 8e9 } })).toBe("usage.out-of-band");
  expect(() => requireBand({ ...wanted.format, sampleRateHz: 1e8 }, wanted.band, "it")).toThrow(
    "holds 100 MHz at most",
  );
});
