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

const FREQUENCIES_RAD = Float64Array.from(
  { length: METER_SAMPLES },
  (_, bin) => 2 * Math.PI * binFrequency(bin, METER_SAMPLES),
);

const expected = new Float32Array(2 * METER_SAMPLES);
const products = new Float32Array(2 * METER_SAMPLES);

interface Comparison {
  /** The sum of the bins' products, and that sum weighted by frequency. */
  readonly re: number;
  readonly im: number;
  readonly tiltRe: number;
  readonly tiltIm: number;
  /** Of the expected spectrum. */
  readonly energy: number;
  readonly firstMoment: number;
  readonly secondMoment: number;
}

/** Multiplies the received `bins` by the conjugates of the `wanted` ones, in place. */
function compareSpectra(bins: Float32Array, wanted: Float32Array): Comparison {
  const frequenciesRad = FREQUENCIES_RAD;
  let re = 0;
  let im = 0;
  let tiltRe = 0;
  let tiltIm = 0;
  let energy = 0;
  let firstMoment = 0;
  let secondMoment = 0;
  for (let i = 0; i < bins.length; i += 2) {
    const frequencyRad = frequenciesRad[i >> 1];
    const wantedRe = wanted[i];
    const wantedIm = wanted[i + 1];
    const power = wantedRe * wantedRe + wantedIm * wantedIm;
    const productRe = bins[i] * wantedRe + bins[i + 1] * wantedIm;
    const productIm = bins[i + 1] * wantedRe - bins[i] * wantedIm;
    bins[i] = productRe;
    bins[i + 1] = productIm;
    re += productRe;
    im += productIm;
    tiltRe += frequencyRad * productRe;
    tiltIm += frequencyRad * productIm;
    energy += power;
    firstMoment += frequencyRad * power;
    secondMoment += frequencyRad * frequencyRad * power;
  }
  return { re, im, tiltRe, tiltIm, energy, firstMoment, secondMoment };
}

function scatterAcross(bins: Float32Array, re: number, im: number): number {
  let scatter = 0;
  for (let i = 0; i < bins.length; i += 2) scatter += (bins[i + 1] * re - bins[i] * im) ** 2;
  return scatter;
}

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
    const { re, im, tiltRe, tiltIm, energy, firstMoment, secondMoment } = compareSpectra(products, expected);
    const strength = re * re + im * im;
    // Noise and wrong decisions scatter the bins across the mean's direction; the signal does not.
    const variance = scatterAcross(products, re, im) / strength ** 2;
    const centreRad = firstMoment / energy;
    const spread = secondMoment / energy - centreRad ** 2;
    const lateSamples = (tiltRe * im - tiltIm * re) / (strength * spread);
    tracker.correctTiming(lateSamples, variance / spread);
    tracker.correctPhase(Math.atan2(im, re) + centreRad * lateSamples, variance * (secondMoment / energy / spread));
    return Math.sqrt(strength) * (1 + DOUBT_DEVIATIONS * Math.sqrt(variance)) >= LEAST_GAIN * energy;
  }
}
