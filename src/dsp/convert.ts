import { filtered } from "./filter.js";
import { resampled } from "./resample.js";
import { mixedDown, shifted } from "./rotate.js";
import {
  type Band,
  bandOf,
  centerOf,
  realParts,
  type SignalFormat,
  sameFormat,
  scaleInPlace,
  widthHzOf,
} from "./signal.js";
import { BLOCK_SAMPLES, inBlocks, relabelled, type SampleSource, withBuffer } from "./source.js";
import { kaiser, sinc } from "./windows.js";

export interface ConvertOptions {
  /** The frequencies that must come through unchanged. Default: the middle 84% of what both formats hold. */
  readonly band?: Band;
  /** How much faster the source's sample clock runs than it claims, as a fraction. */
  readonly clockError?: number;
  /** Delay of the envelope, in output samples. The carrier's phase stays, unless both formats are real. */
  readonly delaySamples?: number;
}

const DEFAULT_PASSBAND = 0.84;
const WIDEST_PASSBAND = 0.97;
const lowPassWindow = kaiser(6);

function realPart(source: SampleSource): SampleSource {
  const readBlock = (start: number, into: Float32Array): void =>
    withBuffer(2 * into.length, (complex) => {
      source.read(start, complex);
      scaleInPlace(realParts(complex, into), Math.SQRT2);
    });
  const format = { ...source.format, complex: false, centerHz: 0 };
  return { format, sampleCount: source.sampleCount, read: inBlocks(1, BLOCK_SAMPLES, readBlock) };
}

/** A complex source with only `band` left. Each edge is half way down its `transitionHz`. */
export function bandLimited(source: SampleSource, band: Band, transitionHz: number): SampleSource {
  const { sampleRateHz, centerHz } = source.format;
  const half = Math.ceil((2 * sampleRateHz) / transitionHz);
  const width = widthHzOf(band) / sampleRateHz;
  const stepRad = (2 * Math.PI * (centerOf(band) - centerHz)) / sampleRateHz;
  const taps = new Float32Array(2 * (2 * half + 1));
  for (let n = -half; n <= half; n++) {
    const tap = width * sinc(width * n) * lowPassWindow(n / (half + 1));
    taps[2 * (n + half)] = tap * Math.cos(stepRad * n);
    taps[2 * (n + half) + 1] = tap * Math.sin(stepRad * n);
  }
  const result = filtered(source, taps, half);
  return { format: source.format, sampleCount: source.sampleCount, read: (start, into) => result.read(start, into) };
}

function retuned(source: SampleSource, centerHz: number): SampleSource {
  return relabelled(shifted(source, source.format.centerHz - centerHz), { ...source.format, centerHz });
}

function passbandFor(band: Band | undefined, centerHz: number, sampleRateHz: number): number {
  if (!band) return DEFAULT_PASSBAND;
  const needed = (2 * Math.max(band.highHz - centerHz, centerHz - band.lowHz)) / sampleRateHz;
  return Math.min(Math.max(Math.ceil(needed * 100) / 100, 0.5), WIDEST_PASSBAND);
}

/**
 * The same radio signal in another format: real or complex, at another rate, round another centre. Power is kept.
 * What the new format cannot hold is filtered out rather than aliased, so a receiver tuned elsewhere hears nothing.
 */
export function converted(source: SampleSource, to: SignalFormat, options: ConvertOptions = {}): SampleSource {
  const from = source.format;
  const { band, clockError = 0, delaySamples = 0 } = options;
  if (sameFormat(from, to) && clockError === 0 && delaySamples === 0) return source;
  const timing = { sampleRateHz: to.sampleRateHz, clockError, delaySamples };
  const slowerHz = Math.min(from.sampleRateHz, to.sampleRateHz);
  if (from.complex === to.complex && from.centerHz === to.centerHz) {
    return resampled(source, { ...timing, passband: passbandFor(band, to.centerHz, slowerHz) });
  }

  const [held, wanted] = [bandOf(from), bandOf(to)];
  const common = { lowHz: Math.max(held.lowHz, wanted.lowHz), highHz: Math.min(held.highHz, wanted.highHz) };
  if (widthHzOf(common) <= 0) {
    const sampleCount = Math.ceil((source.sampleCount * to.sampleRateHz) / from.sampleRateHz + delaySamples);
    return { format: to, sampleCount, read: (_start, into) => void into.fill(0) };
  }

  // The rate changes round the centre of the narrower format, whose band the resampler's own filter then selects.
  const narrowing = widthHzOf(wanted) < widthHzOf(held);
  const narrow = narrowing ? to : from;
  const pivotHz = centerOf(bandOf(narrow));
  let signal = from.complex ? source : mixedDown(source, pivotHz);
  if (!narrow.complex || widthHzOf(common) < widthHzOf(bandOf(narrow))) {
    const roomHz = band ? Math.min(band.lowHz - common.lowHz, common.highHz - band.highHz) : Number.POSITIVE_INFINITY;
    const widestHz = (1 - DEFAULT_PASSBAND) * widthHzOf(common);
    const transitionHz = Math.max(Math.min(2 * roomHz, widestHz), (1 - WIDEST_PASSBAND) * widthHzOf(common));
    signal = bandLimited(signal, common, Math.max(transitionHz, from.sampleRateHz / 65_536));
  }
  signal = resampled(retuned(signal, pivotHz), { ...timing, passband: passbandFor(band, pivotHz, slowerHz) });
  signal = retuned(signal, to.centerHz);
  return to.complex ? signal : realPart(signal);
}
