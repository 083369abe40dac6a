import {
  binFrequency,
  conjugated,
  fft,
  inverseFft,
  multiplyInPlace,
  nextPowerOfTwo,
  zeroPadded,
} from "../../dsp/fft.js";
import { movingMean } from "../../dsp/moving-mean.js";
import { powersOf, scaleInPlace, sumOfSquares } from "../../dsp/signal.js";
import { indexOfMax, median } from "../../dsp/statistics.js";
import { timingSpectrum } from "../rake.js";
import { CHIP_SAMPLES, type Layout } from "./layout.js";
import { windowFor } from "./symbol-train.js";

/**
 * The sequence's matched filter and a finger on every path, as one template. The shared `Rake` is built once, from a
 * few fingers; this one is cut from a measured symbol, anew for every codeword.
 */
export interface FullRake {
  /** Where the templates begin in a symbol's window. */
  readonly first: number;
  /** A clean symbol gives its own value. */
  readonly main: Float32Array;
  /** A clean symbol gives its value times the samples by which it is late. */
  readonly late: Float32Array;
  /** The energy of a symbol that it gathers. The output's variance is the samples' over this. */
  readonly energy: number;
  /** The spectrum's variance, in (radians a sample)². The late output is noisier by its inverse. */
  readonly spread: number;
}

/**
 * The sequence's spectrum has deep dips, where undoing it raises the noise. The response must be true and undoes
 * them all but nulls. A rake gains little from frequencies that carry so little, and stops early.
 */
const RESPONSE_FLOOR = 1e-4;
const RAKE_FLOOR = 0.2;
/** Taps this far below the strongest are not worth their time. */
const LEAST_TAP_SHARE = 1e-4;
/** Among other paths a tap is shrunk by its share of noise. Alone, it must first stand this far above the noise. */
const LONE_OVER_NOISE = 4;
const CLUSTER_OVER_NOISE = 1.9;
const CLUSTER_REACH = 8;
/** Of a channel in which nothing was found. It is above zero, so that variances stay finite. */
const NO_ENERGY = 1e-60;

/** Most of the window is empty, and in a long channel its start still is. Noise power has its median at ln 2. */
function noiseOf(powers: Float64Array): number {
  return Math.min(median(powers), 1.3 * median(powers.subarray(0, powers.length / 6))) / Math.LN2;
}

/** Turns a measured symbol into the channel's response, and into the rake that suits it. */
export class RakeBuilder {
  readonly #sequenceSamples: number;
  /** Two spectra's worth of room, because a rake is built for every codeword. */
  readonly #work: Float32Array;
  readonly #kept: Float32Array;
  /** Spectra: of the chips, and of filters that undo them within the pulse's band. */
  readonly #sequence: Float32Array;
  readonly #toPaths: Float32Array;
  readonly #toResponse: Float32Array;

  /** Measured symbols are `windowSamples` long. */
  constructor(
    { chips, pulse, parameters }: Layout,
    readonly windowSamples: number,
  ) {
    this.#sequenceSamples = (CHIP_SAMPLES * chips.length) / 2;
    const size = nextPowerOfTwo(windowSamples + this.#sequenceSamples + 8);
    this.#work = new Float32Array(2 * size);
    this.#kept = new Float32Array(2 * size);
    const spaced = new Float32Array(2 * size);
    for (let i = 0; i < chips.length; i += 2) spaced.set(chips.subarray(i, i + 2), CHIP_SAMPLES * i);
    this.#sequence = fft(spaced);
    const powers = powersOf(this.#sequence);
    const { rollOff } = parameters;
    const undoing = (floor: number): Float32Array =>
      this.#sequence.map((value, i) => {
        const cyclesPerChip = CHIP_SAMPLES * Math.abs(binFrequency(i >> 1, size));
        const outside = Math.min(Math.max((cyclesPerChip - 0.5 - 0.2 * rollOff) / (0.6 * rollOff), 0), 1);
        const power = Math.max(powers[i >> 1], (floor * chips.length) / 2);
        return ((i % 2 ? -value : value) * Math.cos((Math.PI * outside) / 2) ** 2) / power;
      });
    this.#toPaths = undoing(RAKE_FLOOR);
    const pulseEnergy = sumOfSquares(pulse);
    const matched = scaleInPlace(conjugated(fft(zeroPadded(pulse, size))), 1 / pulseEnergy);
    this.#toResponse = multiplyInPlace(undoing(RESPONSE_FLOOR), matched);
  }

  /**
   * The channel through the pulse's matched filter; a path of gain g on a tap makes that tap g. The paper's correlator
   * gives the same within the zero zone. Dividing by the sequence's spectrum also clears the sidelobes beyond it.
   */
  response(symbol: Float32Array): Float32Array {
    const taps = inverseFft(multiplyInPlace(this.#spectrumOf(symbol), this.#toResponse));
    return taps.slice(0, 2 * (this.windowSamples - this.#sequenceSamples));
  }

  /** For a measured symbol: taps that hold only noise are left out, and weak ones trusted less. */
  rake(symbol: Float32Array): FullRake {
    const taps = inverseFft(multiplyInPlace(this.#spectrumOf(symbol), this.#toPaths), this.#work);
    const powers = powersOf(taps.subarray(0, 2 * (this.windowSamples - this.#sequenceSamples)));
    const noise = noiseOf(powers);
    const [near, around] = [movingMean(movingMean(powers, 1), 1), movingMean(powers, CLUSTER_REACH)];
    const least = LEAST_TAP_SHARE * near[indexOfMax(near)];
    const kept = this.#kept.fill(0);
    let first = powers.length;
    let end = 0;
    let held = 0;
    let heldNoise = 0;
    for (let i = 0; i < powers.length; i++) {
      const doubt = around[i] > CLUSTER_OVER_NOISE * noise ? noise : LONE_OVER_NOISE * noise;
      if (!(near[i] > Math.max(doubt, least))) continue;
      const trust = 1 - doubt / near[i];
      kept[2 * i] = trust * taps[2 * i];
      kept[2 * i + 1] = trust * taps[2 * i + 1];
      held += trust * powers[i];
      heldNoise += trust * noise;
      first = Math.min(first, i);
      end = i + 1;
    }
    // The template matches the noise in the measurement too, which the next symbols will not have.
    const signalShare = 1 - heldNoise / held;
    const bins = multiplyInPlace(fft(kept, kept), this.#sequence);
    return this.#rakeOf(bins, symbol, signalShare, Math.min(first, end), end + this.#sequenceSamples);
  }

  /** For a symbol that is known without error. */
  exactRake(symbol: Float32Array): FullRake {
    const powers = powersOf(symbol);
    const least = LEAST_TAP_SHARE * powers[indexOfMax(powers)];
    const [first, last] = [
      powers.findIndex((power) => power >= least),
      powers.findLastIndex((power) => power >= least),
    ];
    return this.#rakeOf(this.#spectrumOf(symbol).slice(), symbol, 1, first, last + 1);
  }

  #spectrumOf(symbol: Float32Array): Float32Array {
    this.#work.fill(0, symbol.length).set(symbol);
    return fft(this.#work, this.#work);
  }

  #rakeOf(bins: Float32Array, symbol: Float32Array, signalShare: number, from: number, to: number): FullRake {
    const length = windowFor(to - from);
    const first = Math.max(Math.min(from, this.windowSamples - length), 0);
    const cut = (spectrum: Float32Array): Float32Array =>
      inverseFft(spectrum, this.#work).slice(2 * first, 2 * (first + length));
    const main = cut(bins);
    let gain = 0;
    for (let i = 0; i < main.length; i++) gain += signalShare * main[i] * symbol[2 * first + i];
    if (!(gain > 0)) return { first, main: main.fill(0), late: main, energy: NO_ENERGY, spread: 1 };

    const { late, spread } = timingSpectrum(bins);
    scaleInPlace(main, 1 / gain);
    return { first, main, late: scaleInPlace(cut(late), 1 / gain), energy: 1 / sumOfSquares(main), spread };
  }
}
