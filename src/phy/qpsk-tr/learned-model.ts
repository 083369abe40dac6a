import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { sumOfSquares } from "../../dsp/signal.js";
import { indexOfMax } from "../../dsp/statistics.js";
import { walshTransform } from "../../dsp/walsh.js";
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import { branchCountOf, outputEnergy, type ReducedModel } from "./reduced-model.js";

/** The nine masks that pick bits of both of these digits of a branch. */
function pairMasks(newer: number, older: number): number[] {
  const masks: number[] = [];
  for (let a = 1; a < 4; a++) for (let b = 1; b < 4; b++) masks.push((a << (2 * newer)) | (b << (2 * older)));
  return masks;
}

/** The masks that a second-order model can hold: any bits of two symbols, one bit of one symbol, or none. */
export function secondOrderMasks(memory: number): number[] {
  const masks = [0];
  for (let newer = 0; newer <= memory; newer++) {
    masks.push(1 << (2 * newer), 2 << (2 * newer));
    for (let older = 0; older < newer; older++) masks.push(...pairMasks(newer, older));
  }
  return masks;
}

/** Fits reduced models to the outputs for one known run of symbols, by least squares. */
export class ModelLearner {
  readonly #memory: number;
  readonly #masks: number[];
  /** The branch of each symbol that has `memory` others before it. */
  readonly #branches: Uint16Array;
  /** L⁻¹, where L Lᵀ is the matrix of the normal equations, which depend on the symbols alone. */
  readonly #whitening: Float64Array;
  readonly #sums: Float64Array;

  constructor(symbols: Uint8Array, memory: number) {
    const masks = secondOrderMasks(memory);
    const counts = new Float64Array(branchCountOf(memory));
    this.#branches = new Uint16Array(symbols.length - memory);
    for (let n = 0, branch = 0; n < symbols.length; n++) {
      branch = (branch >> 2) | (symbols[n] << (2 * memory));
      if (n < memory) continue;
      this.#branches[n - memory] = branch;
      counts[branch]++;
    }
    // The product of two parities is the parity under the exclusive or of their masks.
    walshTransform(counts, 1);
    const gram = new Matrix(masks.map((row) => masks.map((column) => counts[row ^ column])));
    this.#whitening = Float64Array.from(inverse(new CholeskyDecomposition(gram).lowerTriangularMatrix).to1DArray());
    this.#sums = new Float64Array(OUTPUT_FLOATS * counts.length);
    this.#memory = memory;
    this.#masks = masks;
  }

  /** `outputs` begin with the first symbol's period. Every delay that they are long enough for is tried. */
  learn(outputs: Float32Array): ReducedModel {
    const memory = this.#memory;
    const rowCount = this.#branches.length;
    const longestDelay = outputs.length / OUTPUT_FLOATS - rowCount - memory;
    const rowsAt = (delay: number): Float32Array =>
      outputs.subarray(OUTPUT_FLOATS * (memory + delay), OUTPUT_FLOATS * (memory + delay + rowCount));
    const fits = Array.from({ length: Math.max(longestDelay, 0) + 1 }, (_, delay) =>
      this.#coordinatesOf(rowsAt(delay)),
    );
    const delay = indexOfMax(fits.map(sumOfSquares));
    const weights = this.#weightsOf(fits[delay]);
    // The residual is too small by what the fit absorbed, and new symbols also meet the error of the weights.
    const scale = (1 + this.#masks.length / rowCount) / (rowCount - this.#masks.length);
    const varianceOf = (output: number): number =>
      scale * Math.max(outputEnergy(rowsAt(delay), output) - outputEnergy(fits[delay], output), 0);
    return { memory, delay, weights, variances: [varianceOf(0), varianceOf(1)] };
  }

  /** The fit in an orthonormal basis of the model's variables: its squares are the energy that it accounts for. */
  #coordinatesOf(rows: Float32Array): Float64Array {
    const masks = this.#masks;
    const branches = this.#branches;
    const whitening = this.#whitening;
    const sums = this.#sums.fill(0);
    for (let row = 0, from = 0; row < branches.length; row++, from += OUTPUT_FLOATS) {
      const to = OUTPUT_FLOATS * branches[row];
      sums[to] += rows[from];
      sums[to + 1] += rows[from + 1];
      sums[to + 2] += rows[from + 2];
      sums[to + 3] += rows[from + 3];
    }
    const correlations = walshTransform(sums, OUTPUT_FLOATS);
    const coordinates = new Float64Array(OUTPUT_FLOATS * masks.length);
    for (let row = 0; row < masks.length; row++) {
      let firstRe = 0;
      let firstIm = 0;
      let secondRe = 0;
      let secondIm = 0;
      for (let column = 0; column <= row; column++) {
        const from = OUTPUT_FLOATS * masks[column];
        const factor = whitening[row * masks.length + column];
        firstRe += factor * correlations[from];
        firstIm += factor * correlations[from + 1];
        secondRe += factor * correlations[from + 2];
        secondIm += factor * correlations[from + 3];
      }
      const to = OUTPUT_FLOATS * row;
      coordinates[to] = firstRe;
      coordinates[to + 1] = firstIm;
      coordinates[to + 2] = secondRe;
      coordinates[to + 3] = secondIm;
    }
    return coordinates;
  }

  #weightsOf(coordinates: Float64Array): Float64Array {
    const masks = this.#masks;
    const weights = new Float64Array(OUTPUT_FLOATS * branchCountOf(this.#memory));
    for (let column = 0; column < masks.length; column++) {
      for (let part = 0; part < OUTPUT_FLOATS; part++) {
        let sum = 0;
        for (let row = column; row < masks.length; row++) {
          sum += this.#whitening[row * masks.length + column] * coordinates[OUTPUT_FLOATS * row + part];
        }
        weights[OUTPUT_FLOATS * masks[column] + part] = sum;
      }
    }
    return weights;
  }
}

/**
 * James-Stein shrinkage of a model that was learned from `symbolCount` symbols. Many pairs of symbols hardly
 * interact, so that their nine weights are mostly noise; each nine are scaled by the share that is not.
 */
export function shrunk(model: ReducedModel, symbolCount: number): ReducedModel {
  const weights = model.weights.slice();
  for (let newer = 1; newer <= model.memory; newer++) {
    for (let older = 0; older < newer; older++) {
      const masks = pairMasks(newer, older);
      model.variances.forEach((variance, output) => {
        const places = masks.map((mask) => OUTPUT_FLOATS * mask + 2 * output);
        const power = places.reduce((sum, at) => sum + weights[at] ** 2 + weights[at + 1] ** 2, 0);
        const noise = ((masks.length - 1) * variance) / symbolCount;
        const share = power > noise ? 1 - noise / power : 0;
        for (const at of places) {
          weights[at] *= share;
          weights[at + 1] *= share;
        }
      });
    }
  }
  return { ...model, weights };
}
