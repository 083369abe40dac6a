import { powersOf } from "../../dsp/signal.js";
import { indexOfMax } from "../../dsp/statistics.js";
import { FINE_STEPS, type Finger, fineResponse } from "../fingers.js";
import { OVERSAMPLING } from "./layout.js";
import { PATH_COUNT, type Parameters } from "./parameters.js";

/** Where the paper finds that each stops gaining. */
const DEFAULT_FINGERS: Readonly<Record<string, number>> = { mrc: 20, egc: 5 };

/**
 * Generalised selection combining. Where `strongestFingers` takes any delay, the paths of Eq. 9 lie 1/W apart, here
 * in step with the strongest. Of the 30 that hold the most energy, the strongest are kept, with their own gains for
 * `mrc` and their phases alone for `egc`.
 * Paths with less power than `floor(peak)` are not there, and get no finger.
 */
export function selectFingers(
  response: Float32Array,
  { fingers }: Pick<Parameters, "fingers">,
  receiver: string,
  floor: (peakPower: number) => number,
): Finger[] {
  const fine = fineResponse(response);
  const powers = powersOf(fine);
  const peak = indexOfMax(powers);
  const step = OVERSAMPLING * FINE_STEPS;
  const grid = Array.from(
    { length: Math.ceil((powers.length - (peak % step)) / step) },
    (_, l) => (peak % step) + l * step,
  );
  const energies = grid.map((_, first) =>
    grid.slice(first, first + PATH_COUNT).reduce((sum, at) => sum + powers[at], 0),
  );
  const first = indexOfMax(energies);
  const least = Math.min(floor(powers[peak]), powers[peak]);
  return grid
    .slice(first, first + PATH_COUNT)
    .filter((at) => powers[at] >= least)
    .sort((a, b) => powers[b] - powers[a])
    .slice(0, fingers === "auto" ? DEFAULT_FINGERS[receiver] : fingers)
    .map((at) => {
      const scale = receiver === "egc" ? 1 / Math.sqrt(powers[at]) : 1;
      return { delaySamples: at / FINE_STEPS, re: scale * fine[2 * at], im: scale * fine[2 * at + 1] };
    });
}
