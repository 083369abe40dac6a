import type { PulseTrain } from "../../dsp/pulse-train.js";
import { preambleSampleCount, preambleSigns } from "../preamble.js";
import type { Layout } from "./layout.js";

/** One symbol for each bit, positive for a 1, after the preamble if one is wanted. */
export function modulateBits(layout: Layout, bits: Uint8Array, withPreamble: boolean): PulseTrain {
  const { format, pulse, symbolSamples, preamble, preambleCode, preambleSpacing } = layout;
  const chips = withPreamble
    ? [...preambleSigns(preamble)].flatMap((sign) => [...preambleCode].map((chip) => sign * chip))
    : [];
  const first = withPreamble ? preambleSampleCount(preamble) : 0;
  const starts = new Int32Array(chips.length + bits.length).map((_, i) =>
    i < chips.length ? i * preambleSpacing : first + (i - chips.length) * symbolSamples,
  );
  const amplitudes = new Float32Array(starts.length).map((_, i) =>
    i < chips.length ? chips[i] : 2 * bits[i - chips.length] - 1,
  );
  return { format, pulse, starts, amplitudes, sampleCount: first + bits.length * symbolSamples };
}
