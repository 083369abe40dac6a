import { lazyKernel } from "../../dsp/kernel.js";

interface DespreadExports {
  despread(samples: number, offsets: number, weights: number, frames: number, sum: number, count: number): void;
}

const despreadKernel = lazyKernel<DespreadExports>("despread");

/**
 * Adds up the frames of a symbol. Its arrays lie in the kernel's memory, so that samples are read straight into
 * it; they hold until the next Despreader is made.
 */
export class Despreader {
  readonly samples: Float32Array;
  /** A complex weight for each frame. */
  readonly weights: Float32Array;
  readonly sum: Float32Array;
  readonly #run: (first: number) => void;

  constructor(offsets: Int32Array, sampleCount: number, sumSamples: number) {
    const kernel = despreadKernel();
    const frames = offsets.length;
    const [samples, table, weights, sum] = kernel.scratch(
      8 * sampleCount + 32,
      4 * frames,
      8 * frames,
      8 * sumSamples + 32,
    );
    new Int32Array(kernel.buffer, table, frames).set(offsets);
    this.samples = kernel.floats(samples, 2 * sampleCount);
    this.weights = kernel.floats(weights, 2 * frames);
    this.sum = kernel.floats(sum, 2 * sumSamples);
    const { despread } = kernel.exports;
    this.#run = (first) => despread(samples + 8 * first, table, weights, frames, sum, sumSamples);
  }

  /** sum[n] = Σ weights[frame] × samples[first + offsets[frame] + n] */
  addFrames(first: number): void {
    this.#run(first);
  }
}
