import { inverse, Matrix } from "ml-matrix";
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import { branchCountOf, type ReducedModel, walshTransform } from "./reduced-model.js";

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
  /** Of the normal equations, which depend on the symbols alone. */
  readonly #inverseGram: Float64Array;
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
    this.#inverseGram = Float64Array.from(inverse(gram).to1DArray());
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
    let best = { delay: 0, ...this.#fit(rowsAt(0)) };
    for (let delay = 1; delay <= longestDelay; delay++) {
      const fit = this.#fit(rowsAt(delay));
      if (fit.explained[0] + fit.explained[1] > best.explained[0] + best.explained[1]) best = { delay, ...fit };
    }
    const { delay, solution, explained } = best;
    const weights = new Float64Array(OUTPUT_FLOATS * branchCountOf(memory));
    for (let i = 0; i < solution.length; i++) weights[OUTPUT_FLOATS * this.#masks[i >> 2] + (i & 3)] = solution[i];
    const energies = new Float64Array(2);
    const rows = rowsAt(delay);
    for (let i = 0; i < rows.length; i++) energies[(i >> 1) & 1] += rows[i] * rows[i];
    // The residual is too small by what the fit absorbed, and new symbols also meet the error of the weights.
    const scale = (1 + this.#masks.length / rowCount) / (rowCount - this.#masks.length);
    const varianceOf = (output: number): number => scale * Math.max(energies[output] - explained[output], 0);
    return { memory, delay, weights, variances: [varianceOf(0), varianceOf(1)] };
  }

  /** The weights in the order of the masks, and the energy of each output that they account for. */
  #fit(rows: Float32Array): { solution: Float64Array; explained: [number, number] } {
    const masks = this.#masks;
    const branches = this.#branches;
    const inverseGram = this.#inverseGram;
    const sums = this.#sums.fill(0);
    for (let row = 0, from = 0; row < branches.length; row++, from += OUTPUT_FLOATS) {
      const to = OUTPUT_FLOATS * branches[row];
      sums[to] += rows[from];
      sums[to + 1] += rows[from + 1];
      sums[to + 2] += rows[from + 2];
      sums[to + 3] += rows[from + 3];
    }
    const correlations = walshTransform(sums, OUTPUT_FLOATS);
    const solution = new Float64Array(OUTPUT_FLOATS * masks.length);
    let first = 0;
    let second = 0;
    for (let row = 0, entry = 0; row < masks.length; row++) {
      let firstRe = 0;
      let firstIm = 0;
      let secondRe = 0;
      let secondIm = 0;
      for (let column = 0; column < masks.length; column++, entry++) {
        const from = OUTPUT_FLOATS * masks[column];
        const factor = inverseGram[entry];
        firstRe += factor * correlations[from];
        firstIm += factor * correlations[from + 1];
        secondRe += factor * correlations[from + 2];
        secondIm += factor * correlations[from + 3];
      }
      const [from, to] = [OUTPUT_FLOATS * masks[row], OUTPUT_FLOATS * row];
      solution[to] = firstRe;
      solution[to + 1] = firstIm;
      solution[to + 2] = secondRe;
      solution[to + 3] = secondIm;
      first += firstRe * correlations[from] + firstIm * correlations[from + 1];
      second += secondRe * correlations[from + 2] + secondIm * correlations[from + 3];
    }
    return { solution, explained: [first, second] };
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
