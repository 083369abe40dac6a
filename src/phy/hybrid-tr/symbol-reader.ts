import type { SampleSource } from "../../dsp/source.js";
import { Despreader } from "../despread.js";
import { strongestFingers } from "../fingers.js";
import { type Lock, positionOf } from "../lock.js";
import { Rake, RakeFeedback, type RakeOutput } from "../rake.js";
import { Tracker } from "../tracking.js";
import { Correlator, chooseWindow } from "./correlator.js";
import type { Layout } from "./layout.js";
import { polarities } from "./transmitter.js";

/** One value for each symbol. */
export interface SymbolOutputs {
  /** The rake on the first pulse of the doublets, and on the second. */
  readonly references: Float32Array;
  readonly data: Float32Array;
  /** Delay and correlate. All zeros for the `rake` receiver. */
  readonly correlations: Float32Array;
}

/** Symbols between corrections of the tracker. */
const GROUP_SYMBOLS = 8;
/** Symbols fetched from the source at once. */
const FETCH_SYMBOLS = 32;

/**
 * Reads the symbols of one packet, touching only the samples round its pulses. All three receivers keep time with
 * the rake, so that they differ in their decisions alone.
 */
export class SymbolReader {
  readonly tracker: Tracker;
  readonly rake: Rake;
  readonly integrationCount: number | undefined;
  readonly #correlator: Correlator | undefined;
  readonly #feedback: RakeFeedback | undefined;
  readonly #despreader: Despreader;
  /** The first sample of a frame that any receiver needs, from the start of the lock's response. */
  readonly #reachStart: number;
  #fetchedStart = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly layout: Layout,
    private readonly source: SampleSource,
    lock: Lock,
    private readonly receiver: string,
    tracking: boolean,
  ) {
    const { parameters, pulse, format, hopOffsets, doubletSamples, symbolSamples } = layout;
    const rake = new Rake(pulse, strongestFingers(lock, pulse, parameters.fingers), lock.response);
    const window = receiver === "rake" ? undefined : chooseWindow(layout, lock, receiver === "tr-averaged");
    const correlator = window && new Correlator(layout, window);
    const variance = (lock.noiseVariance * rake.noiseGain) / parameters.frames;
    this.tracker = new Tracker(lock, format);
    this.rake = rake;
    this.integrationCount = window?.count;
    this.#correlator = correlator;
    this.#feedback = tracking ? new RakeFeedback(this.tracker, rake, variance) : undefined;
    this.#reachStart = Math.min(rake.windowStart, correlator?.firstSample ?? rake.windowStart);
    const reachEnd = Math.max(rake.windowStart + rake.windowSamples, correlator?.endSample ?? 0) + doubletSamples;
    const span = reachEnd - this.#reachStart;
    this.#despreader = new Despreader(FETCH_SYMBOLS * symbolSamples + span, hopOffsets.length, span);
    this.#despreader.starts.set(hopOffsets);
  }

  /** The index in the despreader's samples of a symbol's first, fetching more if they end too soon. */
  #fetch(start: number): number {
    const { samples, sum } = this.#despreader;
    const end = start + this.layout.symbolSamples + sum.length / 2;
    if (start < this.#fetchedStart || end > this.#fetchedStart + samples.length / 2) {
      this.#fetchedStart = start;
      this.source.read(start, samples);
    }
    return start - this.#fetchedStart;
  }

  /** Symbols `from` up to `to` of the run that begins at sent index `origin`. */
  read(origin: number, from: number, to: number): SymbolOutputs {
    const { parameters, hopOffsets, symbolSamples, doubletSamples } = this.layout;
    const { tracker, rake } = this;
    const { samples, weights, sum } = this.#despreader;
    const frames = hopOffsets.length;
    const inverted = polarities(parameters, to);
    const [references, data, correlations] = [0, 1, 2].map(() => new Float32Array(to - from));
    const output: RakeOutput = { re: 0, im: 0, lateRe: 0, lateIm: 0 };
    const rakeStart = rake.windowStart - this.#reachStart;
    const turns = new Float64Array(2 * frames);
    // The carrier turns so little within one frame's window that it is taken out at the middle.
    const middleSamples = rake.windowStart + (rake.windowSamples + doubletSamples) / 2;

    for (let symbol = from; symbol < to; symbol++) {
      const sentIndex = origin + symbol * symbolSamples;
      if ((symbol - from) % GROUP_SYMBOLS === 0) {
        this.#feedback?.flush();
        tracker.advanceTo(sentIndex + (GROUP_SYMBOLS * symbolSamples) / 2);
        for (let frame = 0; frame < frames; frame++) {
          turns[2 * frame] = Math.cos(tracker.carrierStepRad * hopOffsets[frame]) / frames;
          turns[2 * frame + 1] = -Math.sin(tracker.carrierStepRad * hopOffsets[frame]) / frames;
        }
      }
      const position = positionOf(tracker, sentIndex + symbolSamples / 2) - symbolSamples / 2;
      const whole = Math.floor(position);
      const fraction = position - whole;
      const first = this.#fetch(whole + this.#reachStart);
      const phaseRad = tracker.phaseRad + tracker.carrierStepRad * (whole + middleSamples - tracker.position);
      const cos = Math.cos(phaseRad);
      const sin = Math.sin(phaseRad);
      for (let frame = 0; frame < frames; frame++) {
        const sign = 1 - 2 * inverted[symbol * frames + frame];
        weights[2 * frame] = sign * (turns[2 * frame] * cos + turns[2 * frame + 1] * sin);
        weights[2 * frame + 1] = sign * (turns[2 * frame + 1] * cos - turns[2 * frame] * sin);
      }
      this.#despreader.add(first);

      rake.combine(sum, rakeStart, fraction, output);
      this.#feedback?.addAntipodal(output);
      references[symbol - from] = output.re;
      if (parameters.format === "bpsk") continue;
      rake.combine(sum, rakeStart + doubletSamples, fraction, output);
      this.#feedback?.addAntipodal(output);
      data[symbol - from] = output.re;

      const correlator = this.#correlator;
      if (!correlator) continue;
      const start = fraction - this.#reachStart;
      let correlation = 0;
      // Each data pulse times the mean reference, summed, is the product of the two sums.
      if (this.receiver === "tr-averaged") correlation = correlator.correlate(sum, start);
      else for (const offset of hopOffsets) correlation += correlator.correlate(samples, first + offset + start);
      correlations[symbol - from] = correlation;
    }
    return { references, data, correlations };
  }
}
