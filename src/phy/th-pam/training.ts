// What the training section tells of the channel and of the interference.
import { conjugated, fft, inverseFft, multiplyInPlace, nextPowerOfTwo } from "../../dsp/fft.js";
import { addInPlace, scaleInPlace } from "../../dsp/signal.js";
import { Scratch } from "../../dsp/source.js";
import { quickSumOfSquares } from "../../dsp/vector.js";
import { TRAINING_SYMBOLS } from "./codes.js";
import { CHIP_SAMPLES, type Layout, SYMBOL_SAMPLES, TRAINING_REPEATS, turnedByChip } from "./layout.js";
import { addRepeats, foldedSum } from "./products.js";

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

interface Spectra {
  readonly sent: Float32Array;
  readonly matched: Float32Array;
}

const knownSpectra = new WeakMap<Layout, Spectra>();

/** The spectrum of one sequence as impulses, the second stream's included. */
function sequenceSpectra(layout: Layout): Spectra {
  let spectra = knownSpectra.get(layout);
  if (!spectra) {
    const impulses = new Float32Array(2 * nextPowerOfTwo(layout.repeatSymbols * SYMBOL_SAMPLES));
    for (const [stream, sequence] of layout.training.entries()) {
      const [re, im] = turnedByChip(layout, Float32Array.of(1, 0), stream);
      for (const [k, value] of sequence.entries()) {
        impulses.set([value * re, value * im], 2 * (k * SYMBOL_SAMPLES + stream * CHIP_SAMPLES));
      }
    }
    const sent = fft(impulses);
    spectra = { sent, matched: conjugated(sent) };
    knownSpectra.set(layout, spectra);
  }
  return spectra;
}

/** These are megabytes for every packet, so they are reused: a `Training` lasts until the next is made. */
const [transformed, unexplained, section] = [new Scratch(), new Scratch(), new Scratch()];

/** `samples` convolved with the sequence, or correlated with it. The next call overwrites the result. */
function through(layout: Layout, samples: Float32Array, way: keyof Spectra, floatCount: number): Float32Array {
  const spectrum = sequenceSpectra(layout)[way];
  const bins = transformed.take(spectrum.length).fill(0, samples.length);
  bins.set(samples);
  return inverseFft(multiplyInPlace(fft(bins, bins), spectrum), bins).subarray(0, floatCount);
}

/** The least-squares response: a correlation with the sequence, repeated on what it leaves unexplained. */
export function learnTraining(layout: Layout, samples: Float32Array): Training {
  const energy = TRAINING_SYMBOLS * layout.training.length;
  const repeatFloats = samples.length / TRAINING_REPEATS;
  const mean = foldedSum(
    samples,
    new Float32Array(TRAINING_REPEATS).fill(1 / TRAINING_REPEATS),
    repeatFloats,
    repeatFloats,
  );
  const response = new Float32Array(2 * layout.guardSymbols * SYMBOL_SAMPLES);
  let [left, explained] = [mean, mean];
  for (let pass = 0; pass <= CORRECTIONS; pass++) {
    const change = scaleInPlace(through(layout, left, "matched", response.length), 1 / energy);
    addInPlace(response, change);
    const leftOver = SIDELOBE_SHARE * quickSumOfSquares(change);
    explained = through(layout, response, "sent", repeatFloats);
    left = addRepeats(mean, explained, -1, unexplained.take(mean.length));
    // Another pass would change the response by less than the noise in it.
    if (leftOver < (quickSumOfSquares(left) * response.length) / (repeatFloats * energy) / 4) break;
  }
  const errorRatio = 1 / (TRAINING_REPEATS * energy);
  return { samples, response, errorRatio, residual: addRepeats(samples, explained, -1, section.take(samples.length)) };
}

/** For `--ideal`: the section as it would have arrived through a known response and a known disturbance. */
export function knownTraining(layout: Layout, response: Float32Array, residual: Float32Array): Training {
  const repeat = through(layout, response, "sent", residual.length / TRAINING_REPEATS);
  return { samples: addRepeats(residual, repeat, 1, section.take(residual.length)), response, errorRatio: 0, residual };
}
