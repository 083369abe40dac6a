import type { ImpulseResponse } from "../../dsp/impulse-response.js";
import type { Multipath } from "../../dsp/multipath.js";
import { powersOf } from "../../dsp/signal.js";
import { indexOfMax } from "../../dsp/statistics.js";
import { dbToPower } from "../../dsp/units.js";
import { noiseFloorOf } from "./noise-floor.js";

/** Noise alone passes this in one tap of seven million. */
const ABOVE_NOISE_DB = 12;
/** Taps kept on each side of one that stands above the noise: they hold the flanks of its pulse. */
const FLANK_TAPS = 2;

/** The taps from `firstTap` on that stand above the noise, as paths from delay 0. */
function trimmed(response: ImpulseResponse, firstTap: number, referenceHz: number): Multipath {
  const powers = powersOf(response.taps);
  const threshold = Math.min(noiseFloorOf(powers) * dbToPower(ABOVE_NOISE_DB), powers[indexOfMax(powers)]);
  const strong = (tap: number): boolean => powers[tap] >= threshold;
  const from = powers.some((_, tap) => tap >= firstTap && strong(tap)) ? firstTap : 0;
  const kept: number[] = [];
  for (let tap = from; tap < powers.length; tap++) {
    if (!strong(tap)) continue;
    const next = Math.max(tap - FLANK_TAPS, (kept.at(-1) ?? -1) + 1);
    for (let near = next; near <= Math.min(tap + FLANK_TAPS, powers.length - 1); near++) kept.push(near);
  }
  return {
    delaysS: Float64Array.from(kept, (tap) => (tap - kept[0]) / response.sampleRateHz),
    gains: Float32Array.from(kept.flatMap((tap) => [response.taps[2 * tap], response.taps[2 * tap + 1]])),
    referenceHz,
  };
}

/** A radio's own record as a channel round `centerHz`. What comes before its leading edge is not the room. */
export function replayOfPulse(response: ImpulseResponse, centerHz: number): Multipath {
  return trimmed(response, Math.floor(-response.startDelayS * response.sampleRateHz) - 1, centerHz);
}
