import { type SampleSource, Scratch, sliced, sourceOf } from "../../dsp/source.js";
import { type Lock, readAligned } from "../lock.js";
import { Tracker } from "../tracking.js";
import { AlignmentMeter, METER_SAMPLES } from "./alignment-meter.js";
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import { type Equalizer, OVERLAP_SYMBOLS } from "./equalizer.js";
import { LEAD_PERIODS, receiverOutputs } from "./known-model.js";
import type { Layout } from "./layout.js";
import { collectLlrs, dealSymbols } from "./modulation.js";
import { PULSE_LEAD_SLOTS } from "./sub-bands.js";

/** About 10 µs, in which a clock 40 ppm off slips by 0.4 ns. What is left of that after tracking is far less. */
const CHUNK_SAMPLES = 16_384;

/** Where the receiver's outputs for a run of symbols come from. */
export interface RunReader {
  /** The outputs of each sub-band for `count` periods from `first` on. */
  outputs(first: number, count: number): Float32Array[];
  /** Tells what the periods from `first` on carried, as LLRs of the channel bits. They lie within the last read. */
  follow?(first: number, llrs: ArrayLike<number>): void;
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

const alignedSamples = new Scratch();

/** Reads the run that follows a preamble on the transmitter's own clock, and keeps following that clock. */
export class TrackingReader implements RunReader {
  readonly tracker: Tracker;
  readonly #layout: Layout;
  readonly #source: SampleSource;
  readonly #firstPathSamples: number;
  readonly #meter: AlignmentMeter;
  /** Periods whose echoes end within the meter's samples. */
  readonly #meteredPeriods: number;
  /** The last read, and the sample of the run at which it begins. */
  #held: { samples: Float32Array; start: number } = { samples: new Float32Array(0), start: 0 };

  constructor(layout: Layout, source: SampleSource, lock: Lock) {
    const { bands, periodSamples } = layout;
    const spillSamples = lock.response.length / 2 + 2 * PULSE_LEAD_SLOTS * bands.slotSamples;
    this.tracker = new Tracker(lock, bands.format);
    this.#layout = layout;
    this.#source = source;
    this.#firstPathSamples = Math.round(lock.firstPathSamples);
    this.#meter = new AlignmentMeter(lock);
    this.#meteredPeriods = Math.floor((METER_SAMPLES - spillSamples) / periodSamples);
  }

  outputs(first: number, count: number): Float32Array[] {
    const { bands, bank, origin, periodSamples, preamble } = this.#layout;
    const start = (first - LEAD_PERIODS - 1) * periodSamples;
    const samples = alignedSamples.take(2 * ((count + LEAD_PERIODS + 1) * periodSamples + preamble.windowSamples));
    readAligned(this.#source, this.tracker, origin + start, samples);
    this.#held = { samples, start };
    const held = sourceOf({ format: bands.format, samples });
    return receiverOutputs(bank, sliced(held, this.#firstPathSamples - start, Number.POSITIVE_INFINITY), first, count);
  }

  follow(first: number, llrs: ArrayLike<number>): void {
    const { bands, modulator, origin, periodSamples } = this.#layout;
    const periodBits = 2 * bands.count;
    const { samples, start } = this.#held;
    const lastFitting = Math.floor((start + samples.length / 2 - METER_SAMPLES) / periodSamples) - first;
    const skipped = Math.min(llrs.length / periodBits - this.#meteredPeriods, lastFitting);
    if (skipped < 0) return;
    const bits = new Uint8Array(periodBits * this.#meteredPeriods);
    for (let i = 0; i < bits.length; i++) bits[i] = Number(llrs[periodBits * skipped + i] < 0);
    const at = (first + skipped) * periodSamples;
    this.tracker.advanceTo(origin + at + METER_SAMPLES / 2);
    const sent = modulator.modulate(dealSymbols(bits, bands.count));
    this.#meter.correct(this.tracker, samples.subarray(2 * (at - start)), sent);
  }

  /** The outputs for the training symbols and `extraPeriods` more. */
  trainingOutputs(extraPeriods: number): Float32Array[] {
    const { bands, parameters, trainingBits } = this.#layout;
    const total = parameters.trainingSymbols + extraPeriods;
    const step = Math.ceil(total / Math.max(Math.round(total / chunkPeriodsOf(this.#layout)), 1));
    const periodBits = 2 * bands.count;
    const joined = bands.pulses.map(() => new Float32Array(OUTPUT_FLOATS * total));
    for (let first = 0; first < total; first += step) {
      this.outputs(first, Math.min(step, total - first)).forEach((outputs, band) => {
        joined[band].set(outputs, OUTPUT_FLOATS * first);
      });
      const bits = trainingBits.subarray(periodBits * first, periodBits * (first + step));
      this.follow(
        first,
        new Int8Array(bits).map((bit) => -bit),
      );
    }
    return joined;
  }
}
