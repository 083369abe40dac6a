import { decidedBits } from "../../coding/bits.js";
import type { SampleSource } from "../../dsp/source.js";
import { type Lock, positionOf } from "../lock.js";
import { Tracker } from "../tracking.js";
import { AlignmentMeter, METER_SAMPLES } from "./alignment-meter.js";
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import type { Layout } from "./layout.js";
import { dealSymbols } from "./modulation.js";
import { CHUNK_SAMPLES, chunkPeriodsOf, type RunReader } from "./run-reader.js";
import { PULSE_LEAD_SLOTS, slotStart } from "./sub-bands.js";

/**
 * Reads the run that follows a preamble on the transmitter's own clock, and keeps following that clock. The carrier
 * stays in: its error only turns every output by one small angle, which the model learns.
 */
export class TrackingReader implements RunReader {
  readonly tracker: Tracker;
  readonly #layout: Layout;
  readonly #source: SampleSource;
  readonly #firstPathSamples: number;
  readonly #meter: AlignmentMeter;
  /** Periods whose echoes end within the meter's samples. */
  readonly #meteredPeriods: number;

  constructor(layout: Layout, source: SampleSource, lock: Lock) {
    const { bands, periodSamples } = layout;
    const spillSamples = lock.response.length / 2 + 2 * PULSE_LEAD_SLOTS * bands.slotSamples;
    this.tracker = new Tracker(lock, bands.format);
    this.#layout = layout;
    this.#source = source;
    this.#firstPathSamples = lock.firstPathSamples;
    this.#meter = new AlignmentMeter(source, lock);
    this.#meteredPeriods = Math.floor((METER_SAMPLES - spillSamples) / periodSamples);
  }

  outputs(first: number, count: number): Float32Array[] {
    const { bands, bank, origin } = this.#layout;
    const start = positionOf(this.tracker, origin + slotStart(bands, first)) + this.#firstPathSamples;
    return bank.correlate(this.#source, start, 2 * count, 1 / (1 + this.tracker.clockError));
  }

  follow(first: number, llrs: Float32Array): void {
    this.#compare(first, llrs.length, (from) => decidedBits(llrs.subarray(from)));
  }

  /** Meters the last of `bitCount` channel bits from period `first` on. False if the samples contradict them, or the lock. */
  #compare(first: number, bitCount: number, bitsFrom: (from: number) => Uint8Array): boolean {
    const { bands, modulator, origin, periodSamples } = this.#layout;
    const periodBits = 2 * bands.count;
    const skipped = bitCount / periodBits - this.#meteredPeriods;
    const sentIndex = origin + (first + skipped) * periodSamples;
    if (skipped < 0 || sentIndex - this.tracker.sentIndex < CHUNK_SAMPLES / 4) return true;
    const bits = bitsFrom(periodBits * skipped);
    return this.#meter.correct(this.tracker, sentIndex, modulator.modulate(dealSymbols(bits, bands.count)));
  }

  /**
   * The outputs for the training symbols and `extraPeriods` more, or undefined if they belie the lock. A carrier
   * error of whole turns per preamble period gives a false lock, which the header would survive, needing no carrier.
   */
  trainingOutputs(extraPeriods: number): Float32Array[] | undefined {
    const { bands, trainingSymbols, trainingBits } = this.#layout;
    const total = trainingSymbols + extraPeriods;
    const step = Math.ceil(total / Math.max(Math.round(total / chunkPeriodsOf(this.#layout)), 1));
    const periodBits = 2 * bands.count;
    const joined = bands.pulses.map(() => new Float32Array(OUTPUT_FLOATS * total));
    for (let first = 0; first < total; first += step) {
      this.outputs(first, Math.min(step, total - first)).forEach((outputs, band) => {
        joined[band].set(outputs, OUTPUT_FLOATS * first);
      });
      const bits = trainingBits.subarray(periodBits * first, periodBits * (first + step));
      if (!this.#compare(first, bits.length, (from) => bits.subarray(from)) && first === 0) return undefined;
    }
    return joined;
  }
}
