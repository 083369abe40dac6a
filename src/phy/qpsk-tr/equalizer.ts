import { lazyKernel } from "../../dsp/kernel.js";
import { walshTransform } from "../../dsp/walsh.js";
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import { branchCountOf, outputEnergy, type ReducedModel } from "./reduced-model.js";

interface EqualizerExports {
  weighBranches(
    expected: number,
    outputs: number,
    firstScale: number,
    secondScale: number,
    gammas: number,
    branchCount: number,
    stepCount: number,
  ): void;
  toLlrs(posteriors: number, llrs: number, count: number): void;
  sweep(gammas: number, alphas: number, betas: number, posteriors: number, stateCount: number, stepCount: number): void;
}

const equalizerKernel = lazyKernel<EqualizerExports>("equalizer");

/** Symbols on each side of an excerpt from which the trellis learns its state there. */
export const OVERLAP_SYMBOLS = 12;
/** No model is trusted to better than this share of its power: timing, crosstalk and a run's ends are not in it. */
const LEAST_VARIANCE = 1e-3;

/** Some symbols out of a run that has silence before and after it. */
export interface Excerpt {
  readonly first: number;
  readonly count: number;
  /** Symbols in the whole run. */
  readonly total: number;
}

/** The log-MAP equalizer of one sub-band, with 4^memory states. */
export class Equalizer {
  readonly model: ReducedModel;
  /** 1 over each output's noise deviation. */
  readonly #scales: number[];
  readonly #expected: Float32Array;

  constructor(model: ReducedModel) {
    const floor = LEAST_VARIANCE * (outputEnergy(model.weights, 0) + outputEnergy(model.weights, 1));
    this.model = model;
    this.#scales = model.variances.map((variance) => Math.max(variance, floor) ** -0.5 || 0);
    if (!this.#scales.every(Number.isFinite)) this.#scales.fill(0);
    this.#expected = this.#expectedOutputs(0);
  }

  /**
   * ln(P(0) / P(1)) of both bits of each symbol, levelling off near ±30. `outputs` begin with the period of symbol
   * `first`, and go on for the model's delay and memory past the last one.
   */
  equalize(outputs: Float32Array, { first, count, total }: Excerpt): Float32Array {
    const { memory, delay } = this.model;
    const branchCount = branchCountOf(memory);
    // A symbol is judged when it is the oldest of a state, `memory` steps after it was the newest of a branch.
    const stepCount = count + memory;
    const kernel = equalizerKernel();
    const [expected, observed, gammas, alphas, betas, posteriors] = kernel.scratch(
      16 * branchCount,
      16 * stepCount,
      4 * branchCount * stepCount,
      branchCount * (stepCount + 1),
      2 * branchCount,
      16 * (stepCount + 1),
    );
    kernel
      .floats(observed, OUTPUT_FLOATS * stepCount)
      .set(outputs.subarray(OUTPUT_FLOATS * delay, OUTPUT_FLOATS * (delay + stepCount)));
    const [firstScale, secondScale] = this.#scales;
    for (let step = 0, run = 1; step < stepCount; step += run) {
      const absent = absentDigits(first + step, total, memory);
      run = absent ? 1 : Math.min(total - first, stepCount) - step;
      kernel.floats(expected, 4 * branchCount).set(absent ? this.#expectedOutputs(absent) : this.#expected);
      kernel.exports.weighBranches(
        expected,
        observed + 16 * step,
        firstScale,
        secondScale,
        gammas + 4 * branchCount * step,
        branchCount,
        run,
      );
    }
    kernel.exports.sweep(gammas, alphas, betas, posteriors, branchCount / 4, stepCount);
    kernel.exports.toLlrs(posteriors + 16 * memory, observed, count);
    return kernel.floats(observed, 2 * count).slice();
  }

  /** In the kernel's order and units. Pulses have zero mean, so a symbol that was not sent drops its terms. */
  #expectedOutputs(absent: number): Float32Array {
    const weights = this.model.weights.slice();
    for (let at = 0; at < weights.length; at++) if ((at >> 2) & absent) weights[at] = 0;
    walshTransform(weights, OUTPUT_FLOATS);
    const expected = new Float32Array(weights.length);
    for (let at = 0; at < weights.length; at++) {
      const branch = at >> 2;
      const part = at & 3;
      expected[16 * (branch >> 2) + 4 * part + (branch & 3)] = weights[at] * this.#scales[part >> 1];
    }
    return expected;
  }
}

/** The bits of a branch that stand for symbols outside the run, when `newest` is its newest symbol. */
export function absentDigits(newest: number, total: number, memory: number): number {
  let absent = 0;
  for (let lag = 0; lag <= memory; lag++) {
    if (newest - lag < 0 || newest - lag >= total) absent |= 3 << (2 * (memory - lag));
  }
  return absent;
}
