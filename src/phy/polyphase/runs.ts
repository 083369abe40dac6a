// What `renderPulses` does for one pulse and real amplitudes, for several shapes and complex ones.
import { lazyKernel } from "../../dsp/kernel.js";
import type { SignalFormat } from "../../dsp/signal.js";
import { BLOCK_SAMPLES, defineSource, inBlocks, type SampleSource } from "../../dsp/source.js";

interface RunsExports {
  addCopies(sum: number, stride: number, shape: number, bytes: number, amplitudes: number, count: number): void;
}

const runsKernel = lazyKernel<RunsExports>("runs");

/** Evenly spaced copies of a complex shape, each with a complex amplitude. */
export interface Run {
  readonly start: number;
  readonly stride: number;
  readonly shape: Float32Array;
  readonly amplitudes: Float32Array;
}

/** Draws the sum of the runs as it is read. */
export function renderRuns(format: SignalFormat, runs: readonly Run[], sampleCount: number): SampleSource {
  // A copy may hang over either end of the block.
  const marginFloats = 4 + runs.reduce((longest, { shape }) => Math.max(longest, shape.length), 0);
  const mostFloats = runs.reduce((most, { amplitudes }) => Math.max(most, amplitudes.length), 0);
  const readBlock = (from: number, into: Float32Array): void => {
    const kernel = runsKernel();
    const paddedFloats = into.length + 2 * marginFloats;
    const [sum, shapeAt, amplitudesAt] = kernel.scratch(4 * paddedFloats, 4 * marginFloats, 4 * mostFloats);
    const block = kernel.floats(sum, paddedFloats).fill(0).subarray(marginFloats, -marginFloats);
    for (const { start, stride, shape, amplitudes } of runs) {
      const first = Math.max(Math.floor((from - start - shape.length / 2) / stride) + 1, 0);
      const count = Math.min(Math.ceil((from + into.length / 2 - start) / stride), amplitudes.length / 2) - first;
      if (count <= 0) continue;
      kernel
        .floats(shapeAt, shape.length + 2)
        .fill(0, shape.length)
        .set(shape);
      kernel.floats(amplitudesAt, 2 * count).set(amplitudes.subarray(2 * first, 2 * (first + count)));
      const to = block.byteOffset + 8 * (start + first * stride - from);
      kernel.exports.addCopies(to, 8 * stride, shapeAt, shape.byteLength, amplitudesAt, count);
    }
    into.set(block);
  };
  return defineSource(format, sampleCount, inBlocks(2, BLOCK_SAMPLES, readBlock));
}
