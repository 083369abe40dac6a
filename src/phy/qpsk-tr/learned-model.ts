import { inverse, Matrix } from "ml-matrix";
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import { branchCountOf, type ReducedModel, walshTransform } from "./reduced-model.js";

/** The masks that a second-order model can hold: any bits of two symbols, one bit of one symbol, or none. */
export function secondOrderMasks(memory: number): number[] {
  const masks = [0];
  for (let newer = 0; newer <= memory; newer++) {
    masks.push(1 << (2 * newer), 2 << (2 * newer));
    for (let older = 0; older < newer; older++) {
      for (const a of [1, 2, 3]) for (const b of [1, 2, 3]) masks.push((a << (2 * newer)) | (b << (2 * older)));
    }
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
    this.#memory = memory;
    this.#masks = masks;
  }

  /** `outputs` begin with the first symbol's period. Every delay that they are long enough for is tried. */
  learn(outputs: Float32Array): ReducedModel {
    const longestDelay = outputs.length / OUTPUT_FLOATS - this.#branches.length - this.#memory;
    let best = this.#fit(outputs, 0);
    for (let delay = 1; delay <= longestDelay; delay++) {
      const fit = this.#fit(outputs, delay);
      if (fit.explained > best.explained) best = fit;
    }
    return best.model;
  }

  #fit(outputs: Float32Array, delay: number): { model: ReducedModel; explained: number } {
    const memory = this.#memory;
    const masks = this.#masks;
    const branches = this.#branches;
    const inverseGram = this.#inverseGram;
    const correlations = new Float64Array(OUTPUT_FLOATS * branchCountOf(memory));
    const residuals = new Float64Array(2);
    for (let row = 0, at = OUTPUT_FLOATS * (memory + delay); row < branches.length; row++) {
      for (let part = 0; part < OUTPUT_FLOATS; part++, at++) {
        correlations[OUTPUT_FLOATS * branches[row] + part] += outputs[at];
        residuals[part >> 1] += outputs[at] * outputs[at];
      }
    }
    walshTransform(correlations, OUTPUT_FLOATS);
    const weights = new Float64Array(correlations.length);
    let explained = 0;
    for (let row = 0; row < masks.length; row++) {
      for (let part = 0; part < OUTPUT_FLOATS; part++) {
        let weight = 0;
        for (let column = 0; column < masks.length; column++) {
          weight += inverseGram[row * masks.length + column] * correlations[OUTPUT_FLOATS * masks[column] + part];
        }
        const at = OUTPUT_FLOATS * masks[row] + part;
        weights[at] = weight;
        residuals[part >> 1] -= weight * correlations[at];
        explained += weight * correlations[at];
      }
    }
    // The residual is too small by what the fit absorbed, and new symbols also meet the error of the weights.
    const scale = (1 + masks.length / branches.length) / (branches.length - masks.length);
    const variances = [Math.max(residuals[0], 0) * scale, Math.max(residuals[1], 0) * scale] as const;
    return { model: { memory, delay, weights, variances }, explained };
  }
}
