import { scaleInPlace } from "../../dsp/signal.js";
import { quickSumOfSquares } from "../../dsp/vector.js";
import { correlationAt } from "./sequence.js";
import type { SymbolTrain, TrainReader } from "./symbol-train.js";

/** Neighbours further off leave only noise-like traces. */
const MOST_NEIGHBOURS = 4;

/** The mean of received symbols whose values are known: the sequence as it comes through the channel. */
export class Sounding {
  /** The summed power of the symbols. */
  weight = 0;
  readonly #sum: Float32Array;
  /** Σ conj(s[k]) s[k + d] for d = 1, 2...: how much of each neighbour the sum holds. */
  readonly #overlaps = new Float64Array(2 * MOST_NEIGHBOURS);

  constructor(private readonly reader: TrainReader) {
    this.#sum = new Float32Array(2 * reader.windowSamples);
  }

  get isFinite(): boolean {
    return Number.isFinite(quickSumOfSquares(this.#sum));
  }

  /** Adds one hop, which was read as these trains. `weight` is the power that its symbols are expected to have. */
  add(trains: readonly SymbolTrain[], symbols: Float32Array, weight: number): void {
    let at = 0;
    for (const train of trains) {
      this.reader.accumulate(train, symbols.subarray(at, at + 2 * train.count), this.#sum);
      at += 2 * train.count;
    }
    for (let d = 0; d < MOST_NEIGHBOURS; d++) {
      const [re, im] = correlationAt(symbols, symbols, d + 1);
      this.#overlaps[2 * d] += re;
      this.#overlaps[2 * d + 1] += im;
    }
    this.weight += weight;
  }

  /** Adds another's symbols, after fading what is held to a weight of at most `memory`. */
  absorb(other: Sounding, memory = Number.POSITIVE_INFINITY): this {
    const kept = Math.min(memory / this.weight, 1);
    for (let i = 0; i < this.#sum.length; i++) this.#sum[i] = kept * this.#sum[i] + other.#sum[i];
    for (let i = 0; i < this.#overlaps.length; i++) this.#overlaps[i] = kept * this.#overlaps[i] + other.#overlaps[i];
    this.weight = kept * this.weight + other.weight;
    return this;
  }

  /** One symbol of value 1. Its neighbours, which would show as paths whole symbols away, are taken out. */
  symbol(): Float32Array {
    const raw = scaleInPlace(this.#sum.slice(), 1 / this.weight);
    let clean = raw;
    for (let pass = 0; pass < 2; pass++) {
      const next = raw.slice();
      for (let d = 0; d < MOST_NEIGHBOURS; d++) {
        const re = this.#overlaps[2 * d] / this.weight;
        const im = this.#overlaps[2 * d + 1] / this.weight;
        for (let i = 0, k = 2 * (d + 1) * this.reader.stride; k < raw.length; i += 2, k += 2) {
          next[k] -= re * clean[i] - im * clean[i + 1];
          next[k + 1] -= re * clean[i + 1] + im * clean[i];
          next[i] -= re * clean[k] + im * clean[k + 1];
          next[i + 1] -= re * clean[k + 1] - im * clean[k];
        }
      }
      clean = next;
    }
    return clean;
  }
}
