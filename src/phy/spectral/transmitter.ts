import type { PulseTrain } from "../../dsp/pulse-train.js";
import { preambleSampleCount, preambleSigns } from "../preamble.js";
import type { Layout } from "./layout.js";

/** One symbol for each bit, positive for a 1, after the preamble if one is wanted. */
export function modulateBits(layout: Layout, bits: Uint8Array, withPreamble: boolean): PulseTrain {
  const { format, pulse, symbolSamples, preamble, preambleCode, preambleSpacing } = layout;
  const signs = withPreamble ? preambleSigns(preamble) : [];
  const chipCount = signs.length * preambleCode.length;
  const first = withPreamble ? preambleSampleCount(preamble) : 0;
  const starts = new Int32Array(chipCount + bits.length);
  const amplitudes = new Float32Array(starts.length);
  for (let chip = 0; chip < chipCount; chip++) {
    starts[chip] = chip * preambleSpacing;
    amplitudes[chip] = signs[Math.floor(chip / preambleCode.length)] * preambleCode[chip % preambleCode.length];
  }
  for (let n = 0; n < bits.length; n++) {
    starts[chipCount + n] = first + n * symbolSamples;
    amplitudes[chipCount + n] = 2 * bits[n] - 1;
  }
  return { format, pulse, starts, amplitudes, sampleCount: first + bits.length * symbolSamples };
}
