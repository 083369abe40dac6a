import { delayedBy, type FrequencyResponse, lineCountOf, middleLineOf } from "../../dsp/impulse-response.js";
import { rotateInPlace } from "../../dsp/rotate.js";
import { powerToDb } from "../../dsp/units.js";
import { offsetBetween } from "./calibration.js";

export interface Stitched {
  readonly lines: FrequencyResponse;
  /** How far the worst pair of steps still disagree where they overlap, against the signal there. */
  readonly mismatchDb: number;
}

/**
 * Joins steps that lie on one grid, in rising order, each overlapping the one before. A retune loses phase and a new
 * trigger loses delay, so each step is turned and delayed to agree with what is known of the overlap. Steps fade into
 * one another, which favours the middle of each, where a radio is flattest.
 */
export function stitch(steps: readonly FrequencyResponse[]): Stitched {
  const { firstHz, stepHz } = steps[0];
  const firstLineOf = (step: FrequencyResponse): number => Math.round((step.firstHz - firstHz) / stepHz);
  const last = steps[steps.length - 1];
  const sums = new Float32Array(2 * (firstLineOf(last) + lineCountOf(last)));
  const weights = new Float64Array(sums.length / 2);
  const meanOf = (from: number, to: number): Float32Array =>
    sums.slice(2 * from, 2 * to).map((sum, i) => sum / weights[from + (i >> 1)]);
  let [known, worst] = [0, 0];
  for (const step of steps) {
    const [first, count] = [firstLineOf(step), lineCountOf(step)];
    let { values } = step;
    if (known > 0) {
      const overlap = { ...step, values: values.subarray(0, 2 * (known - first)) };
      const reference = meanOf(first, known);
      const { delayS, phaseRad } = offsetBetween(overlap, reference);
      // The phase was found at the middle of the overlap, and a delay turns a step round its own middle.
      const pivotRad = 2 * Math.PI * (middleLineOf(step) - middleLineOf(overlap)) * stepHz * delayS;
      values = rotateInPlace(delayedBy(step, -delayS).values, pivotRad - phaseRad, 0);
      let [error, energy] = [0, 0];
      reference.forEach((value, i) => {
        error += (values[i] - value) ** 2;
        energy += value ** 2;
      });
      worst = Math.max(worst, error / energy);
    }
    for (let line = 0; line < count; line++) {
      const weight = Math.sin((Math.PI * (line + 0.5)) / count) ** 2;
      weights[first + line] += weight;
      sums[2 * (first + line)] += weight * values[2 * line];
      sums[2 * (first + line) + 1] += weight * values[2 * line + 1];
    }
    known = first + count;
  }
  return { lines: { firstHz, stepHz, values: meanOf(0, known) }, mismatchDb: powerToDb(Math.max(worst, 1e-12)) };
}
