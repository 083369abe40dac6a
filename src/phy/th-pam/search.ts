// Acquisition as the paper's receiver must do it (Section 5.2): with only its fingers to test delays with.
import { correlated } from "../../dsp/filter.js";
import type { Random } from "../../dsp/random.js";
import { sumOfSquares } from "../../dsp/signal.js";
import { readSamples, repeated, type SampleSource, sliced } from "../../dsp/source.js";
import { FINE_STEPS, fineResponse } from "../fingers.js";
import { type Lock, positionOf } from "../lock.js";
import { STEP_SAMPLES } from "./finger-grid.js";
import type { Layout } from "./layout.js";

type SearchMethod = "block" | "serial";

/** Cells in a block, about 9 ns. The paper leaves this and the thresholds open; these suit CM1 to CM4. */
const BLOCK_CELLS = 64;
/** In deviations of the noise. A false block costs only the search inside it, so its threshold is the lower. */
const BLOCK_THRESHOLD = 2.8;
const CELL_THRESHOLD = 4;
/** Dwells lost to a false cell. */
const PENALTY_DWELLS = 2;

/** The output of a real correlator for each cell, over one period from `start`, in deviations of the noise. */
function dwell(layout: Layout, source: SampleSource, start: number, noiseVariance: number): Float32Array {
  const { template, periodSamples } = layout.preamble;
  const circular = correlated(repeated(sliced(source, start, periodSamples)), template);
  const fine = fineResponse(readSamples(circular, 0, periodSamples));
  const deviation = Math.sqrt((noiseVariance * sumOfSquares(template)) / 2);
  return new Float32Array(Math.round(periodSamples / STEP_SAMPLES)).map((_, cell) => {
    const at = 2 * Math.round(cell * STEP_SAMPLES * FINE_STEPS);
    const angle = layout.carrierRad * cell * STEP_SAMPLES;
    return (fine[at] * Math.cos(angle) - fine[at + 1] * Math.sin(angle)) / deviation;
  });
}

/**
 * The seconds that a search takes to settle on a cell that holds a path, or undefined if `dwellCount` dwells are not
 * enough. It starts with the packet, at a random cell of the period, and each finger makes one test a period on the
 * samples as they come. The lock only gives it the noise level, and says afterwards whether a cell was false.
 */
export function searchTimeS(
  layout: Layout,
  source: SampleSource,
  lock: Lock,
  search: { readonly method: SearchMethod; readonly dwellCount: number; readonly random: Random },
): number | undefined {
  const { method, dwellCount, random } = search;
  const { fingers } = layout.parameters;
  const { periodSamples } = layout.preamble;
  const origin = Math.round(positionOf(lock, 0));
  const cellCount = Math.round(periodSamples / STEP_SAMPLES);
  const holdsPath = (cell: number, done: number): boolean => {
    const delay = origin + done * periodSamples + cell * STEP_SAMPLES - positionOf(lock, (done + 0.5) * periodSamples);
    const at = 2 * Math.round(delay + periodSamples / 2);
    return sumOfSquares(lock.response.subarray(Math.max(at - 2, 0), Math.max(at + 4, 0))) > 9 * lock.responseVariance;
  };

  let next = random.integer(cellCount);
  let suspects: number[] = [];
  const take = (count: number): number[] => Array.from({ length: count }, () => next++ % cellCount);
  for (let done = 0; done < dwellCount; done++) {
    const outputs = dwell(layout, source, origin + done * periodSamples, lock.noiseVariance);
    if (method === "block" && suspects.length === 0) {
      // A block's template is the sum of its cells'. Random signs keep that sum from being a comb in frequency.
      const blocks = Array.from({ length: fingers }, () => take(BLOCK_CELLS));
      const sums = blocks.map((cells) => Math.abs(cells.reduce((sum, cell) => sum + random.sign() * outputs[cell], 0)));
      const best = sums.indexOf(Math.max(...sums));
      if (sums[best] <= BLOCK_THRESHOLD * Math.sqrt(BLOCK_CELLS)) continue;
      // The fingers spread over the block, so that a cluster anywhere in it is soon met.
      const rounds = Math.ceil(BLOCK_CELLS / fingers);
      suspects = blocks[best].sort((a, b) => (a % rounds) - (b % rounds));
      continue;
    }
    const cells = method === "block" ? suspects.splice(0, fingers) : take(fingers);
    const best = cells.reduce((a, b) => (Math.abs(outputs[b]) > Math.abs(outputs[a]) ? b : a));
    if (Math.abs(outputs[best]) <= CELL_THRESHOLD) continue;
    if (holdsPath(best, done)) return ((done + 1) * periodSamples) / layout.envelope.sampleRateHz;
    done += PENALTY_DWELLS;
  }
  return undefined;
}
