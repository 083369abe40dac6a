import { scaleInPlace, sumOfSquares } from "../../dsp/signal.js";
import { type SampleSource, Scratch } from "../../dsp/source.js";
import { strongestFingers } from "../fingers.js";
import { type Alignment, type Lock, readAligned } from "../lock.js";
import { Rake, RakeFeedback } from "../rake.js";
import { Tracker } from "../tracking.js";
import { type Detector, detectSymbols } from "./equalizer.js";
import { matchedResponse } from "./finger-grid.js";
import { type Layout, SYMBOL_SAMPLES, TRAINING_REPEATS } from "./layout.js";
import { foldedSum } from "./products.js";
import { learnTraining, type Training } from "./training.js";

/** About 2.3 µs, over which the tracker's prediction holds. */
const BLOCK_SYMBOLS = 512;
const STEERING_FINGERS = 16;
/** The steering rake is made anew from the training if the lock's response has less energy over its noise. */
const WEAK_LOCK = 3000;
/** The lock's response starts 47 ns before the strongest path. In a dense channel the first may be earlier still. */
const EARLY_SAMPLES = 512;
/** Templates begin no earlier than this before the response. */
const LEAD_SAMPLES = 8;

const block = new Scratch();

/**
 * Soft symbols of every stream in turn, and the samples that they came from. Those begin with the first symbol's
 * response, at sent index `start`, and reach `spanSamples` past the last.
 */
export function readBlock(
  source: SampleSource,
  alignment: Alignment,
  detector: Detector,
  { start, count, spanSamples = 0 }: { readonly start: number; readonly count: number; readonly spanSamples?: number },
): { soft: Float32Array; samples: Float32Array } {
  const before = detector.reach * SYMBOL_SAMPLES + LEAD_SAMPLES;
  const span = Math.max(spanSamples, ...detector.templates.map(({ offset, taps }) => (offset + taps.length) / 2));
  const samples = block.take(2 * (count * SYMBOL_SAMPLES + 2 * before + span));
  readAligned(source, alignment, start - before, samples);
  return { soft: detectSymbols(detector, samples, LEAD_SAMPLES, count), samples: samples.subarray(2 * before) };
}

/**
 * Reads a packet while following its clock and carrier. The tracker is steered by a rake of its own on the strongest
 * paths, since real fingers with MMSE weights have no quadrature output that is zero when in lock.
 */
export class SymbolReader {
  readonly tracker: Tracker;
  #rake: Rake | undefined;

  constructor(
    private readonly layout: Layout,
    private readonly source: SampleSource,
    private readonly lock: Lock,
  ) {
    this.tracker = new Tracker(lock, layout.envelope);
    this.#steerBy(lock.response, lock.responseVariance);
  }

  /** A response in which no path stands out changes nothing. */
  #steerBy(whole: Float32Array, responseVariance: number): void {
    // Leaving out the last nanoseconds halves the transforms.
    const response = whole.subarray(0, this.lock.response.length - 32);
    const fingers = strongestFingers({ response, responseVariance }, this.layout.symbol, STEERING_FINGERS);
    if (fingers.length > 0) this.#rake = new Rake(this.layout.symbol, fingers, response);
  }

  get #rakeSpan(): number {
    return this.#rake ? EARLY_SAMPLES + this.#rake.windowStart + this.#rake.windowSamples : 0;
  }

  /** The symbols are added up first, each times its expected value, so that the rake combines only once. */
  #steer(samples: Float32Array, expected: Float32Array): void {
    const rake = this.#rake;
    const weight = Math.sqrt(sumOfSquares(expected));
    if (!rake || !(weight > 0)) return;
    const { symbol, training } = this.layout;
    const windows = samples.subarray(2 * (EARLY_SAMPLES + rake.windowStart));
    const sum = foldedSum(windows, expected, 2 * SYMBOL_SAMPLES, 2 * rake.windowSamples);
    const output = { re: 0, im: 0, lateRe: 0, lateIm: 0 };
    rake.combine(scaleInPlace(sum, 1 / weight), 0, 0, output);
    // The echoes of other symbols are as strong as noise of the signal's own power.
    const echoes = (training.length * this.lock.powerGain * sumOfSquares(symbol)) / SYMBOL_SAMPLES;
    const feedback = new RakeFeedback(this.tracker, rake, (this.lock.noiseVariance + echoes) * rake.noiseGain);
    feedback.add(output, weight, 0);
    feedback.flush();
  }

  /** Follows the training section, then reads it again with all that it taught of clock and carrier. It lasts until `read`. */
  readTraining(): Training {
    const { layout, source, tracker, lock } = this;
    const [sequence] = layout.training;
    const start = layout.trainingStart * SYMBOL_SAMPLES - EARLY_SAMPLES;
    const repeatSamples = layout.repeatSymbols * SYMBOL_SAMPLES;
    for (let first = start; first < start + TRAINING_REPEATS * repeatSamples; first += repeatSamples) {
      const samples = block.take(2 * (sequence.length * SYMBOL_SAMPLES + this.#rakeSpan));
      tracker.advanceTo(first + (sequence.length * SYMBOL_SAMPLES) / 2);
      readAligned(source, tracker, first, samples);
      this.#steer(samples, sequence);
    }
    const samples = block.take(2 * TRAINING_REPEATS * repeatSamples);
    readAligned(source, tracker, start, samples);
    const training = learnTraining(layout, samples);
    if (lock.powerGain < WEAK_LOCK * lock.responseVariance) {
      const variance = (lock.noiseVariance * training.errorRatio) / sumOfSquares(layout.symbol);
      this.#steerBy(matchedResponse(layout, training.response).subarray(2 * EARLY_SAMPLES), variance);
    }
    return training;
  }

  /** Log-likelihood ratios of `symbolCount` symbols in each stream. */
  read(detector: Detector, firstSymbol: number, symbolCount: number): Float32Array {
    const streams = detector.templates.length;
    const all = new Float32Array(symbolCount * streams);
    for (let done = 0; done < symbolCount; done += BLOCK_SYMBOLS) {
      const start = (firstSymbol + done) * SYMBOL_SAMPLES - EARLY_SAMPLES;
      const count = Math.min(BLOCK_SYMBOLS, symbolCount - done);
      this.tracker.advanceTo(start + (count * SYMBOL_SAMPLES) / 2);
      const { soft, samples } = readBlock(this.source, this.tracker, detector, {
        start,
        count,
        spanSamples: this.#rakeSpan,
      });
      all.set(soft, done * streams);
      const expected = new Float32Array(count);
      for (let n = 0; n < count; n++) expected[n] = Math.tanh(soft[n * streams] / 2);
      this.#steer(samples, expected);
    }
    return all;
  }
}
