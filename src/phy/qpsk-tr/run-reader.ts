import { type Equalizer, OVERLAP_SYMBOLS } from "./equalizer.js";
import type { Layout } from "./layout.js";
import { collectLlrs } from "./modulation.js";

/** About 20 µs, in which a clock 40 ppm off slips by 0.8 ns. What is left of that after tracking is far less. */
export const CHUNK_SAMPLES = 32_768;

/** Where the receiver's outputs for a run of symbols come from. */
export interface RunReader {
  /** The outputs of each sub-band for `count` periods from `first` on. */
  outputs(first: number, count: number): Float32Array[];
  /** Tells what the periods from `first` on carried, as LLRs of the channel bits. */
  follow?(first: number, llrs: Float32Array): void;
}

export function chunkPeriodsOf({ periodSamples }: Layout): number {
  return CHUNK_SAMPLES / periodSamples;
}

/** The channel bits' LLRs for the periods `from` up to `to` of a run that has `total`. */
export function equalizeRun(
  layout: Layout,
  reader: RunReader,
  equalizers: readonly Equalizer[],
  { from, to, total }: { from: number; to: number; total: number },
): Float32Array {
  const periodBits = 2 * equalizers.length;
  const reach = Math.max(...equalizers.map(({ model }) => model.delay + model.memory));
  const step = Math.ceil((to - from) / Math.ceil((to - from) / chunkPeriodsOf(layout)));
  const llrs = new Float32Array(periodBits * (to - from));
  for (let start = from; start < to; start += step) {
    const stop = Math.min(start + step, to);
    const first = Math.max(start - OVERLAP_SYMBOLS, 0);
    const count = Math.min(stop + OVERLAP_SYMBOLS, total) - first;
    const streams = reader
      .outputs(first, count + reach)
      .map((outputs, band) => equalizers[band].equalize(outputs, { first, count, total }));
    const chunk = collectLlrs(streams).subarray(periodBits * (start - first), periodBits * (stop - first));
    llrs.set(chunk, periodBits * (start - from));
    reader.follow?.(start, chunk);
  }
  return llrs;
}
