// The transmitted-reference receivers: Eq. 3 on samples of the matched filter, one for each Nyquist period.
import { powersOf, sumOfSquares } from "../../dsp/signal.js";
import { FINE_STEPS, fineResponse } from "../fingers.js";
import type { Lock } from "../lock.js";
import type { Layout } from "./layout.js";

const FRACTIONS = 32;

export interface IntegrationWindow {
  /** The delay of the first sample within the lock's response. */
  readonly firstSamples: number;
  readonly count: number;
}

/**
 * The window with the best ratio of mean to deviation at the correlator's output: a longer one gathers more echoes,
 * and more noise times noise. Unless its length is given, it ends before the data pulse would enter the reference's.
 */
export function chooseWindow(layout: Layout, lock: Lock, averaged: boolean): IntegrationWindow {
  const { parameters, nyquistSamples, doubletSamples, format, pulse } = layout;
  const powers = powersOf(fineResponse(lock.response));
  const step = nyquistSamples * FINE_STEPS;
  const { integrationNs, frames } = parameters;
  const given = integrationNs === "auto" ? undefined : (integrationNs * 1e-9 * format.sampleRateHz) / nyquistSamples;
  const fixedCount = given && Math.max(Math.round(given), 1);
  const mostCount = fixedCount ?? Math.max(Math.floor(doubletSamples / nyquistSamples), 1);
  const noise = lock.noiseVariance / sumOfSquares(pulse) / (averaged ? frames : 1);
  let best = { firstSamples: 0, count: fixedCount ?? 1, merit: 0 };
  for (let first = 0; first < powers.length; first++) {
    let energy = 0;
    for (let count = 1; count <= mostCount; count++) {
      // Rounding to the grid would favour windows that miss the peaks, by as much as it flatters them.
      const at = first + (count - 1) * step;
      const below = Math.floor(at);
      if (below + 1 < powers.length) {
        energy += powers[below] + (at - below) * (powers[below + 1] - powers[below]) - lock.responseVariance;
      }
      const merit = energy / Math.sqrt(2 * energy + count * noise);
      if (merit > best.merit && count >= (fixedCount ?? 1)) best = { firstSamples: first / FINE_STEPS, count, merit };
    }
  }
  return best;
}

/** Multiplies the filtered signal by itself one doublet delay later. It needs neither the phase nor the channel. */
export class Correlator {
  /** The samples that one pulse's window reaches, from the start of the lock's response. */
  readonly firstSample: number;
  readonly endSample: number;
  readonly #filters: Float32Array[];

  constructor(
    private readonly layout: Layout,
    private readonly window: IntegrationWindow,
  ) {
    const length = layout.pulse.length / 2 + 1;
    this.#filters = Array.from({ length: FRACTIONS + 1 }, (_, step) =>
      Float32Array.from({ length }, (_, i) => layout.pulseAt(i - step / FRACTIONS)),
    );
    this.firstSample = Math.floor(window.firstSamples);
    this.endSample = Math.ceil(window.firstSamples + (window.count - 1) * layout.nyquistSamples) + 1 + length;
  }

  /** For the doublet whose response begins at `position` in `samples`. Positive if its pulses have the same sign. */
  correlate(samples: Float32Array, position: number): number {
    const delay = 2 * this.layout.doubletSamples;
    let sum = 0;
    for (let k = 0; k < this.window.count; k++) {
      const time = position + this.window.firstSamples + k * this.layout.nyquistSamples;
      const whole = Math.floor(time);
      const filter = this.#filters[Math.round((time - whole) * FRACTIONS)];
      let referenceRe = 0;
      let referenceIm = 0;
      let dataRe = 0;
      let dataIm = 0;
      for (let i = 0, at = 2 * whole; i < filter.length; i++, at += 2) {
        referenceRe += filter[i] * samples[at];
        referenceIm += filter[i] * samples[at + 1];
        dataRe += filter[i] * samples[at + delay];
        dataIm += filter[i] * samples[at + delay + 1];
      }
      sum += referenceRe * dataRe + referenceIm * dataIm;
    }
    return sum;
  }
}
