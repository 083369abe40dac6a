// The paper's fingers: real correlators on a grid of 32 delays a symbol. The shared ones are complex, at any delay.
import { fft, inverseFft, nextPowerOfTwo, zeroPadded } from "../../dsp/fft.js";
import { correlated } from "../../dsp/filter.js";
import { delayBinsInPlace } from "../../dsp/rotate.js";
import { powersOf, scaleInPlace, sumOfSquares } from "../../dsp/signal.js";
import { readSamples, sourceOf } from "../../dsp/source.js";
import { indexOfMax } from "../../dsp/statistics.js";
import { FINE_STEPS, fineResponse } from "../fingers.js";
import { type Layout, SYMBOL_SAMPLES } from "./layout.js";
import type { Template } from "./products.js";

/** The paper's p. */
export const PHASES = 32;
/** The paper's Δ. */
export const STEP_SAMPLES = SYMBOL_SAMPLES / PHASES;
/** Room for the tails of a fractional delay. */
const MARGIN_SAMPLES = 3;
const PEAK_REACH_SAMPLES = 56;

/** A response after the symbol's matched filter, in which a path of gain 1 peaks at 1. */
export function matchedResponse({ symbol, envelope }: Layout, response: Float32Array): Float32Array {
  const matched = correlated(sourceOf({ format: envelope, samples: response }), symbol);
  return scaleInPlace(readSamples(matched, 0, response.length / 2), 1 / sumOfSquares(symbol));
}

/**
 * Correlators at whole steps from the strongest path. A real pulse's delay sets its phase, so one anchor fixes the
 * phase of all; on samples from a mixer that also takes out the carrier's unknown phase.
 */
export class FingerGrid {
  readonly #spectrum: Float32Array;
  /** Of finger 0, which lies within the first step of the response. */
  readonly #delaySamples: number;
  readonly #phaseRad: number;

  constructor(
    private readonly layout: Layout,
    matched: Float32Array,
  ) {
    const { symbol, carrierRad } = layout;
    this.#spectrum = fft(zeroPadded(symbol, nextPowerOfTwo(symbol.length / 2 + 4 * MARGIN_SAMPLES)));
    const first = Math.max(indexOfMax(powersOf(matched)) - PEAK_REACH_SAMPLES, 0);
    const fine = fineResponse(matched.subarray(2 * first, 2 * (first + 2 * PEAK_REACH_SAMPLES)));
    const powers = powersOf(fine);
    const top = indexOfMax(powers);
    const [below, above] = [powers[top - 1] - powers[top], powers[top + 1] - powers[top]];
    const peakSamples = first + (top + ((below - above) / (2 * (below + above)) || 0)) / FINE_STEPS;
    this.#delaySamples = peakSamples % STEP_SAMPLES;
    this.#phaseRad = Math.atan2(fine[2 * top + 1], fine[2 * top]) + carrierRad * (peakSamples - this.#delaySamples);
  }

  /** The symbol's pulses, `steps` later than finger 0. */
  templateAt(steps: number): Template {
    const delaySamples = this.#delaySamples + steps * STEP_SAMPLES;
    const first = Math.floor(delaySamples) - MARGIN_SAMPLES;
    const phaseRad = this.#phaseRad - this.layout.carrierRad * steps * STEP_SAMPLES;
    const taps = inverseFft(delayBinsInPlace(this.#spectrum.slice(), delaySamples - first, phaseRad));
    return { offset: 2 * first, taps: taps.subarray(0, this.layout.symbol.length + 4 * MARGIN_SAMPLES) };
  }
}
