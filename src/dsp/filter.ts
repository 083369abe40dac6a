import { fft, fftKernel, nextPowerOfTwo, twiddlesFor } from "./fft.js";
import { scaleInPlace, toComplex, widthOf } from "./signal.js";
import { BLOCK_SAMPLES, inBlocks, type SampleSource, withBuffer } from "./source.js";

/** Eight times the taps is cheapest, until the transform outgrows the cache. */
function transformSize(tapCount: number): number {
  return Math.max(256, Math.min(nextPowerOfTwo(8 * (tapCount - 1)), 4096), nextPowerOfTwo(3 * (tapCount - 1)));
}

/** Outputs from one transform. Reads of a multiple of it waste no work. */
export function filterHop(tapCount: number): number {
  return transformSize(tapCount) - tapCount + 1;
}

/** Convolution with fixed complex taps, by overlap-save. */
export class FftFilter {
  readonly tapCount: number;
  readonly hop: number;
  readonly #size: number;
  readonly #spectrum: Float32Array;

  constructor(taps: Float32Array) {
    this.tapCount = taps.length / 2;
    this.#size = transformSize(this.tapCount);
    this.hop = filterHop(this.tapCount);
    const padded = new Float32Array(2 * this.#size);
    padded.set(taps);
    this.#spectrum = scaleInPlace(fft(padded), 1 / this.#size);
  }

  /** The outputs that see only `input`: `into` is `tapCount` - 1 samples shorter. */
  apply(input: Float32Array, into: Float32Array): void {
    const size = this.#size;
    const kernel = fftKernel();
    const { forward, inverse, multiply } = kernel.exports;
    const twiddles = twiddlesFor(size);
    const [spectrum, time, frequency, work] = kernel.scratch(8 * size, 8 * size, 8 * size, 8 * size);
    kernel.floats(spectrum, 2 * size).set(this.#spectrum);
    const block = kernel.floats(time, 2 * size);
    const firstValid = 2 * (this.tapCount - 1);
    for (let at = 0; at < into.length; at += 2 * this.hop) {
      const part = input.subarray(at, at + 2 * size);
      block.set(part);
      block.fill(0, part.length);
      forward(time, frequency, work, size, twiddles);
      multiply(frequency, spectrum, frequency, size);
      inverse(frequency, time, work, size, twiddles);
      into.set(block.subarray(firstValid, firstValid + into.length - at), at);
    }
  }
}

function interleave(re: Float32Array, im: Float32Array, into: Float32Array): void {
  for (let i = 0; i < re.length; i++) {
    into[2 * i] = re[i];
    into[2 * i + 1] = im[i];
  }
}

function takeEverySecond(values: Float32Array, into: Float32Array): void {
  for (let i = 0; i < into.length; i++) into[i] = values[2 * i];
}

/** Real taps act on re and im alike, so a real block is filtered as two halves at once. */
function readReal(source: SampleSource, filter: FftFilter, lag: number): (start: number, into: Float32Array) => void {
  return (start, into) => {
    const half = Math.ceil(into.length / 2);
    const span = half + filter.tapCount - 1;
    withBuffer(2 * span, (packed) => {
      withBuffer(half + span, (samples) => {
        source.read(start - lag, samples);
        interleave(samples.subarray(0, span), samples.subarray(half), packed);
      });
      withBuffer(2 * half, (output) => {
        filter.apply(packed, output);
        takeEverySecond(output, into.subarray(0, half));
        takeEverySecond(output.subarray(1), into.subarray(half));
      });
    });
  };
}

/**
 * y[n] = Σ taps[k] x[n + lead - k]: tap `lead` has no delay. The taps are complex if the source is, else real.
 * The result runs on until the last tap has passed, and also holds the precursor at negative indices.
 */
export function filtered(source: SampleSource, taps: Float32Array, lead = 0): SampleSource {
  return throughFilter(source, new FftFilter(source.format.complex ? taps : toComplex(taps)), lead);
}

function throughFilter(source: SampleSource, filter: FftFilter, lead: number): SampleSource {
  const { format } = source;
  const lag = filter.tapCount - 1 - lead;
  const readComplex = (start: number, into: Float32Array): void =>
    withBuffer(into.length + 2 * (filter.tapCount - 1), (input) => {
      source.read(start - lag, input);
      filter.apply(input, into);
    });
  const blockSamples = 2 * filter.hop * Math.ceil(BLOCK_SAMPLES / filter.hop);
  return {
    format,
    sampleCount: source.sampleCount + lag,
    read: inBlocks(widthOf(format), blockSamples, format.complex ? readComplex : readReal(source, filter, lag)),
  };
}

const matchedFilters = new WeakMap<Float32Array, FftFilter>();

/**
 * The matched filter: y[n] = Σ x[n + k] conj(template[k]), which peaks where a copy of the template starts.
 * The filter is kept for as long as the template is, which must not change.
 */
export function correlated(source: SampleSource, template: Float32Array): SampleSource {
  let filter = matchedFilters.get(template);
  if (!filter) {
    const taps = source.format.complex ? template : toComplex(template);
    filter = new FftFilter(taps.map((_, i) => (i % 2 ? -taps[taps.length - i] : taps[taps.length - 2 - i])));
    matchedFilters.set(template, filter);
  }
  return throughFilter(source, filter, filter.tapCount - 1);
}
