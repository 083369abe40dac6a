import { lazyKernel } from "../dsp/kernel.js";

interface DespreadExports {
  despread(samples: number, starts: number, weights: number, count: number, sum: number, length: number): void;
  scatter(samples: number, starts: number, count: number, mean: number, length: number): number;
}

const despreadKernel = lazyKernel<DespreadExports>("despread");
const SPARE_BYTES = 32;

/**
 * Adds up runs of complex samples, each with its own weight. Its arrays lie in the kernel's memory, so that samples
 * are read straight into it; they hold until the next Despreader is made.
 */
export class Despreader {
  readonly samples: Float32Array;
  /** Where each run begins in `samples`. */
  readonly starts: Int32Array;
  /** Complex, one for each run. */
  readonly weights: Float32Array;
  readonly sum: Float32Array;
  readonly #exports: DespreadExports;
  readonly #addresses: readonly number[];

  constructor(sampleCount: number, mostRuns: number, longestRun: number) {
    const kernel = despreadKernel();
    this.#exports = kernel.exports;
    this.#addresses = kernel.scratch(
      8 * sampleCount + SPARE_BYTES,
      4 * mostRuns,
      8 * mostRuns,
      8 * longestRun + SPARE_BYTES,
    );
    const [samples, starts, weights, sum] = this.#addresses;
    this.samples = kernel.floats(samples, 2 * sampleCount);
    this.starts = new Int32Array(kernel.buffer, starts, mostRuns);
    this.weights = kernel.floats(weights, 2 * mostRuns);
    this.sum = kernel.floats(sum, 2 * longestRun);
  }

  /** Lays `count` runs out `spacing` apart, with real weights. */
  space(count: number, spacing: number, weightOf: (run: number) => number): void {
    for (let run = 0; run < count; run++) {
      this.starts[run] = run * spacing;
      this.weights[2 * run] = weightOf(run);
      this.weights[2 * run + 1] = 0;
    }
  }

  /** sum[n] = Σ weights[k] × samples[first + starts[k] + n], over `count` runs of `length` samples. */
  add(first: number, count = this.starts.length, length = this.sum.length / 2): Float32Array {
    const at = this.#addresses;
    this.#exports.despread(at[0] + 8 * first, at[1], at[2], count, at[3], length);
    return this.sum;
  }

  /** Σ |samples[first + starts[k] + n] - sum[n]|², over `count` runs. Their length must be even. */
  scatter(first: number, count: number): number {
    const at = this.#addresses;
    return this.#exports.scatter(at[0] + 8 * first, at[1], count, at[3], this.sum.length / 2);
  }
}
