// Second stage: which period is the first? The carrier and the clock are searched with it, because over the length
// of a preamble either error would wipe out the marker.
import { powersOf } from "../../dsp/signal.js";
import { type SampleSource, Scratch } from "../../dsp/source.js";
import { MARKER_PERIODS } from "../preamble.js";
import type { Detection } from "./detect.js";
import { LARGEST_OFFSET, type SearchPlan } from "./search-plan.js";

export interface Location {
  /** Where the strongest path of the preamble's middle period lies in the matched filter's output. */
  readonly middlePosition: number;
  readonly carrierRadPerPeriod: number;
  /** How much later than a whole period each next period comes. */
  readonly slipSamplesPerPeriod: number;
}

const windowSpace = new Scratch();

const MOST_TAPS = 32;
/** The periods outside the detected block must show the signal this clearly. Noise does so once in 10⁹ tries. */
const CONFIRMING_DEVIATIONS = 6;
/** The marker must be at least this strong beside the repeats, or these are some other periodic signal. */
const LEAST_MARKER_SHARE = 0.35;

interface Tap {
  readonly index: number;
  readonly re: number;
  readonly im: number;
}

/** The paths that stand out in the detected block, shrunk by their share of noise. */
function coarseTaps(windows: Float32Array[], detection: Detection): Tap[] {
  const sum = new Float32Array(windows[0].length);
  windows.forEach((window, k) => {
    const cos = Math.cos(detection.carrierRadPerPeriod * k);
    const sin = Math.sin(detection.carrierRadPerPeriod * k);
    for (let i = 0; i < sum.length; i += 2) {
      sum[i] += window[i] * cos + window[i + 1] * sin;
      sum[i + 1] += window[i + 1] * cos - window[i] * sin;
    }
  });
  const powers = powersOf(sum);
  const least = 2.5 * detection.floor;
  const indices: number[] = [];
  for (let index = 0; index < powers.length; index++) if (powers[index] > least) indices.push(index);
  return indices
    .sort((a, b) => powers[b] - powers[a])
    .slice(0, MOST_TAPS)
    .map((index) => {
      const weight = 1 - least / powers[index];
      return { index, re: weight * sum[2 * index], im: weight * sum[2 * index + 1] };
    });
}

/** Each period's window combined over the taps, for a shift of `shift` samples. */
function combined(window: Float32Array, taps: readonly Tap[], shift: number, into: Float64Array, at: number): void {
  let re = 0;
  let im = 0;
  for (const tap of taps) {
    const i = 2 * (tap.index + shift);
    re += window[i] * tap.re + window[i + 1] * tap.im;
    im += window[i + 1] * tap.re - window[i] * tap.im;
  }
  into[2 * at] = re;
  into[2 * at + 1] = im;
}

/** series[k] exp(-j step k) */
function derotate(series: Float64Array, stepRad: number, into: Float64Array): void {
  const stepCos = Math.cos(stepRad);
  const stepSin = Math.sin(stepRad);
  for (let i = 0, cos = 1, sin = 0; i < series.length; i += 2) {
    into[i] = series[i] * cos + series[i + 1] * sin;
    into[i + 1] = series[i + 1] * cos - series[i] * sin;
    const next = cos * stepCos - sin * stepSin;
    sin = cos * stepSin + sin * stepCos;
    cos = next;
  }
}

/** The start at which a derotated series best matches the preamble's signs. */
function bestStart(series: Float64Array, { signs, syncCount }: SearchPlan): { start: number; power: number } {
  let syncRe = 0;
  let syncIm = 0;
  for (let k = 0; k < syncCount; k++) {
    syncRe += series[2 * k];
    syncIm += series[2 * k + 1];
  }
  const best = { start: 0, power: 0 };
  for (let start = 0; 2 * (start + signs.length) <= series.length; start++) {
    let re = syncRe;
    let im = syncIm;
    for (let k = syncCount; k < signs.length; k++) {
      re += signs[k] * series[2 * (start + k)];
      im += signs[k] * series[2 * (start + k) + 1];
    }
    if (re * re + im * im > best.power) {
      best.power = re * re + im * im;
      best.start = start;
    }
    syncRe += series[2 * (start + syncCount)] - series[2 * start];
    syncIm += series[2 * (start + syncCount) + 1] - series[2 * start + 1];
  }
  return best;
}

/** The taps were fitted to the detected block, so only the other periods are fair evidence. */
function confirmed(periods: Float64Array, blockFirst: number, { signs, syncCount, foldCount }: SearchPlan): boolean {
  const sumOver = (takes: (k: number) => boolean): [number, number, number] => {
    let [re, im, count] = [0, 0, 0];
    for (let k = 0; k < signs.length; k++) {
      if (takes(k)) [re, im, count] = [re + signs[k] * periods[2 * k], im + signs[k] * periods[2 * k + 1], count + 1];
    }
    return [re, im, count];
  };
  const [allRe, allIm] = sumOver(() => true);
  const [cos, sin] = [allRe / Math.hypot(allRe, allIm), allIm / Math.hypot(allRe, allIm)];
  const inPhase = ([re, im, count]: [number, number, number]): number => (re * cos + im * sin) / count;
  let quadrature = 0;
  for (let k = 0; k < signs.length; k++) quadrature += (periods[2 * k + 1] * cos - periods[2 * k] * sin) ** 2;
  const fresh = sumOver((k) => k < blockFirst || k >= blockFirst + foldCount);
  const deviation = Math.sqrt(quadrature / signs.length / fresh[2]);
  const markerShare = inPhase(sumOver((k) => k >= syncCount)) / inPhase(sumOver((k) => k < syncCount));
  return inPhase(fresh) > CONFIRMING_DEVIATIONS * deviation && markerShare > LEAST_MARKER_SHARE;
}

/** Finds the preamble that a detected block lies in, if it begins no earlier than `earliest`. */
export function locate(
  matched: SampleSource,
  detection: Detection,
  earliest: number,
  plan: SearchPlan,
): Location | undefined {
  const { periodSamples, coreSamples, syncCount, foldCount, signs } = plan;
  // Periods are counted from the block's first. At least half of the block lies in the repeats.
  const origin = detection.blockStart + detection.peakIndex - coreSamples / 4;
  const lastStart = foldCount >> 1;
  const firstStart = Math.min(Math.max(lastStart - syncCount, Math.floor((earliest - origin) / periodSamples) - 1), 0);
  const periodCount = lastStart - firstStart + signs.length;
  const blockMiddle = (foldCount - 1) / 2 - firstStart;
  const reach = Math.max(blockMiddle, periodCount - blockMiddle);
  const largestSlip = LARGEST_OFFSET * periodSamples;
  const margin = Math.ceil(largestSlip * reach);
  const windowFloats = 2 * (coreSamples + 2 * margin);
  const all = windowSpace.take(periodCount * windowFloats);
  const windows = Array.from({ length: periodCount }, (_, k) => {
    const window = all.subarray(k * windowFloats, (k + 1) * windowFloats);
    matched.read(origin + (firstStart + k) * periodSamples - margin, window);
    return window;
  });
  const inBlock = windows.slice(-firstStart, foldCount - firstStart);
  const taps = coarseTaps(
    inBlock.map((window) => window.subarray(2 * margin, 2 * (margin + coreSamples))),
    detection,
  );

  // Neighbouring guesses differ by a fraction of the pulse, or of a turn, at the far end of the preamble.
  const slipSteps = Math.round(largestSlip * (syncCount + MARKER_PERIODS) * plan.rmsBandwidthRad * 1.2);
  const carrierStepRad = Math.PI / (2 * signs.length);
  const carrierSteps = Math.ceil(plan.guessStepRad / carrierStepRad);
  const [series, turned] = [new Float64Array(2 * periodCount), new Float64Array(2 * periodCount)];
  let best = { power: 0, start: 0, slip: 0, carrierRad: 0, periods: turned };
  for (let slipStep = -slipSteps; slipStep <= slipSteps; slipStep++) {
    const slip = (largestSlip * slipStep) / Math.max(slipSteps, 1);
    windows.forEach((window, k) => {
      combined(window, taps, margin + Math.round(slip * (k - blockMiddle)), series, k);
    });
    for (let step = -carrierSteps; step <= carrierSteps; step++) {
      const carrierRad = detection.carrierRadPerPeriod + step * carrierStepRad;
      derotate(series, carrierRad, turned);
      const { start, power } = bestStart(turned, plan);
      if (power > best.power) best = { power, start, slip, carrierRad, periods: turned.slice(2 * start) };
    }
  }
  if (!confirmed(best.periods, -firstStart - best.start, plan)) return undefined;
  const middle = best.start + (signs.length - 1) / 2;
  return {
    middlePosition:
      origin + coreSamples / 4 + (firstStart + middle) * periodSamples + best.slip * (middle - blockMiddle),
    carrierRadPerPeriod: best.carrierRad,
    slipSamplesPerPeriod: best.slip,
  };
}
