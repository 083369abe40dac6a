import type { PulseTrain } from "../../dsp/pulse-train.js";
import { scramblingBits } from "../packet.js";
import { preambleSampleCount, preambleSigns } from "../preamble.js";
import type { Layout } from "./layout.js";
import type { Parameters } from "./parameters.js";

/** The reference and data pulses of a symbol: Table I for `hybrid`. A `bpsk` symbol has no second pulse. */
export function doubletOf(format: Parameters["format"], previousBit: number, bit: number): [number, number] {
  const sign = bit ? 1 : -1;
  if (format === "bpsk") return [sign, 0];
  const reference = format === "tr" || previousBit ? 1 : -1;
  return [reference, reference * sign];
}

/** `hybrid` ends with one more symbol, whose reference gives the last bit the same protection as the others. */
export function symbolCountOf(format: Parameters["format"], bitCount: number): number {
  return format === "hybrid" ? bitCount + 1 : bitCount;
}

/** One bit for each doublet; a 1 inverts it. */
export function polarities({ scrambling, user, frames }: Parameters, symbolCount: number): Uint8Array {
  return scrambling ? scramblingBits("polarity", user, symbolCount * frames) : new Uint8Array(symbolCount * frames);
}

/** Eq. 2, after the preamble if one is wanted. The bit before the first counts as 0. */
export function modulateBits(layout: Layout, bits: Uint8Array, withPreamble: boolean): PulseTrain {
  const { parameters, format, pulse, hopOffsets, symbolSamples, doubletSamples, preamble, preambleCode } = layout;
  const signs = withPreamble ? preambleSigns(preamble) : [];
  const symbolCount = symbolCountOf(parameters.format, bits.length);
  const starts = new Int32Array(signs.length * preambleCode.length + 2 * symbolCount * hopOffsets.length);
  const amplitudes = new Float32Array(starts.length);
  let count = 0;
  const add = (start: number, amplitude: number): void => {
    if (amplitude === 0) return;
    starts[count] = start;
    amplitudes[count++] = amplitude;
  };
  for (let period = 0; period < signs.length; period++) {
    preambleCode.forEach((chip, i) => {
      add(period * preamble.periodSamples + i * layout.preambleSpacing, signs[period] * chip);
    });
  }
  const first = withPreamble ? preambleSampleCount(preamble) : 0;
  const inverted = polarities(parameters, symbolCount);
  for (let symbol = 0; symbol < symbolCount; symbol++) {
    const [reference, data] = doubletOf(parameters.format, bits[symbol - 1] ?? 0, bits[symbol] ?? 0);
    for (let frame = 0; frame < hopOffsets.length; frame++) {
      const start = first + symbol * symbolSamples + hopOffsets[frame];
      const sign = inverted[symbol * hopOffsets.length + frame] ? -1 : 1;
      add(start, sign * reference);
      add(start + doubletSamples, sign * data);
    }
  }
  const sampleCount = Math.max(first + symbolCount * symbolSamples, starts[count - 1] + pulse.length / 2);
  return { format, pulse, starts: starts.subarray(0, count), amplitudes: amplitudes.subarray(0, count), sampleCount };
}
