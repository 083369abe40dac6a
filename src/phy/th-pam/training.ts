// What the training section tells of the channel and of the interference.
import { conjugated, fft, inverseFft, multiplyInPlace, nextPowerOfTwo, zeroPadded } from "../../dsp/fft.js";
import { scaleInPlace, sumOfSquares } from "../../dsp/signal.js";
import { TRAINING_SYMBOLS } from "./codes.js";
import { CHIP_SAMPLES, type Layout, SYMBOL_SAMPLES, TRAINING_REPEATS, turnedByChip } from "./layout.js";
import { foldedSum } from "./products.js";

export interface Training {
  /** The section's envelope on the transmitter's grid, from the start of the response. */
  readonly samples: Float32Array;
  /** One symbol as it arrives. It is as long as the guard. */
  readonly response: Float32Array;
  /** The variance of the response's error, over that of the residual. It is 0 for a response that was handed over. */
  readonly errorRatio: number;
  /** `samples` less the training sequence through the response: interference and noise (Eq. A.6). */
  readonly residual: Float32Array;
}

/** What the sequence's sidelobes leave of the error in each pass. */
const SIDELOBE_SHARE = 0.02;
const CORRECTIONS = 2;

const spectra = new WeakMap<Layout, Float32Array>();

/** The spectrum of one sequence as impulses, the second stream's included. */
function sequenceSpectrum(layout: Layout): Float32Array {
  let spectrum = spectra.get(layout);
  if (!spectrum) {
    const impulses = new Float32Array(2 * nextPowerOfTwo(layout.repeatSymbols * SYMBOL_SAMPLES));
    for (const [stream, sequence] of layout.training.entries()) {
      const [re, im] = turnedByChip(layout, Float32Array.of(1, 0), stream);
      for (const [k, value] of sequence.entries()) {
        impulses.set([value * re, value * im], 2 * (k * SYMBOL_SAMPLES + stream * CHIP_SAMPLES));
      }
    }
    spectrum = fft(impulses);
    spectra.set(layout, spectrum);
  }
  return spectrum;
}

function through(samples: Float32Array, spectrum: Float32Array, floatCount: number): Float32Array {
  return inverseFft(multiplyInPlace(fft(zeroPadded(samples, spectrum.length / 2)), spectrum)).subarray(0, floatCount);
}

/** `samples` plus `sign` times one repeat, in every repeat. */
function withRepeats(samples: Float32Array, repeat: Float32Array, sign: number): Float32Array {
  const result = samples.slice();
  for (let first = 0; first < result.length; first += repeat.length) {
    for (let i = 0; i < repeat.length; i++) result[first + i] += sign * repeat[i];
  }
  return result;
}

/** The least-squares response: a correlation with the sequence, repeated on what it leaves unexplained. */
export function learnTraining(layout: Layout, samples: Float32Array): Training {
  const spectrum = sequenceSpectrum(layout);
  const matched = conjugated(spectrum);
  const energy = TRAINING_SYMBOLS * layout.training.length;
  const repeatFloats = samples.length / TRAINING_REPEATS;
  const mean = foldedSum(
    samples,
    new Float32Array(TRAINING_REPEATS).fill(1 / TRAINING_REPEATS),
    repeatFloats,
    repeatFloats,
  );
  const response = new Float32Array(2 * layout.guardSymbols * SYMBOL_SAMPLES);
  let left = mean;
  let explained = mean;
  for (let pass = 0; pass <= CORRECTIONS; pass++) {
    const change = scaleInPlace(through(left, matched, response.length), 1 / energy);
    for (let i = 0; i < response.length; i++) response[i] += change[i];
    explained = through(response, spectrum, repeatFloats);
    left = withRepeats(mean, explained, -1);
    // Another pass would change the response by less than the noise in it.
    const noise = (sumOfSquares(left) * response.length) / (repeatFloats * energy);
    if (SIDELOBE_SHARE * sumOfSquares(change) < noise / 4) break;
  }
  const errorRatio = 1 / (TRAINING_REPEATS * energy);
  return { samples, response, errorRatio, residual: withRepeats(samples, explained, -1) };
}

/** For `--ideal`: the section as it would have arrived through a known response and a known disturbance. */
export function knownTraining(layout: Layout, response: Float32Array, residual: Float32Array): Training {
  const repeat = through(response, sequenceSpectrum(layout), residual.length / TRAINING_REPEATS);
  return { samples: withRepeats(residual, repeat, 1), response, errorRatio: 0, residual };
}
