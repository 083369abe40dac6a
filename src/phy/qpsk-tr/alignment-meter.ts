// The equalizer needs no carrier phase, but its model holds only while the slots stay where they were in training.
// Pulses overlap and are complex, so the errors are measured on the remodulated decisions rather than with a rake.
import { binFrequency, fft, multiplyInPlace, zeroPadded } from "../../dsp/fft.js";
import type { SampleSource } from "../../dsp/source.js";
import { type Lock, readAligned } from "../lock.js";
import type { Tracker } from "../tracking.js";

export const METER_SAMPLES = 2048;
/** A response's taps below this many times its noise are left out. */
const LEAST_OVER_NOISE = 3;
const LEAST_GAIN = 0.4;
const DOUBT_DEVIATIONS = 3;

const expected = new Float32Array(2 * METER_SAMPLES);
const products = new Float32Array(2 * METER_SAMPLES);

export class AlignmentMeter {
  readonly #response: Float32Array;
  readonly #source: SampleSource;

  constructor(source: SampleSource, { response, responseVariance }: Lock) {
    const taps = zeroPadded(response, METER_SAMPLES);
    for (let i = 0; i < response.length; i += 2) {
      if (taps[i] ** 2 + taps[i + 1] ** 2 < LEAST_OVER_NOISE * responseVariance) taps.fill(0, i, i + 2);
    }
    this.#source = source;
    this.#response = fft(taps);
  }

  /**
   * Corrects the tracker by comparing what arrived with what is believed to have been sent from `sentIndex` on.
   * With its echoes, that must fit into `METER_SAMPLES`. False if clearly less arrived than the lock predicts.
   */
  correct(tracker: Tracker, sentIndex: number, sent: SampleSource): boolean {
    tracker.advanceTo(sentIndex + METER_SAMPLES / 2);
    readAligned(this.#source, tracker, sentIndex, products);
    fft(products, products);
    sent.read(0, expected);
    multiplyInPlace(fft(expected, expected), this.#response);
    let re = 0;
    let im = 0;
    let tiltRe = 0;
    let tiltIm = 0;
    let energy = 0;
    let firstMoment = 0;
    let secondMoment = 0;
    for (let bin = 0; bin < METER_SAMPLES; bin++) {
      const frequencyRad = 2 * Math.PI * binFrequency(bin, METER_SAMPLES);
      const power = expected[2 * bin] ** 2 + expected[2 * bin + 1] ** 2;
      // From the received spectrum to its product with the expected one's conjugate.
      const productRe = products[2 * bin] * expected[2 * bin] + products[2 * bin + 1] * expected[2 * bin + 1];
      products[2 * bin + 1] = products[2 * bin + 1] * expected[2 * bin] - products[2 * bin] * expected[2 * bin + 1];
      products[2 * bin] = productRe;
      re += products[2 * bin];
      im += products[2 * bin + 1];
      tiltRe += frequencyRad * products[2 * bin];
      tiltIm += frequencyRad * products[2 * bin + 1];
      energy += power;
      firstMoment += frequencyRad * power;
      secondMoment += frequencyRad * frequencyRad * power;
    }
    const strength = re * re + im * im;
    // Noise and wrong decisions scatter the bins across the mean's direction; the signal does not.
    let scatter = 0;
    for (let i = 0; i < products.length; i += 2) scatter += (products[i + 1] * re - products[i] * im) ** 2;
    const variance = scatter / strength ** 2;
    const centreRad = firstMoment / energy;
    const spread = secondMoment / energy - centreRad ** 2;
    const lateSamples = (tiltRe * im - tiltIm * re) / (strength * spread);
    tracker.correctTiming(lateSamples, variance / spread);
    tracker.correctPhase(Math.atan2(im, re) + centreRad * lateSamples, variance * (secondMoment / energy / spread));
    return Math.sqrt(strength) * (1 + DOUBT_DEVIATIONS * Math.sqrt(variance)) >= LEAST_GAIN * energy;
  }
}
