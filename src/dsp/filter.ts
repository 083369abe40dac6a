import { fft, fftKernel, nextPowerOfTwo, twiddlesFor, zeroPadded } from "./fft.js";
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

/** Convolution with fixed taps, by overlap-save. Taps and samples are both complex, or both real. */
export class FftFilter {
  readonly tapCount: number;
  /** Outputs from one transform. Real taps act on re and im alike, so real blocks go through two at a time. */
  readonly hop: number;
  readonly #size: number;
  readonly #spectrum: Float32Array;

  constructor(
    taps: Float32Array,
    readonly complex = true,
  ) {
    this.tapCount = taps.length / widthOf(this);
    this.#size = transformSize(this.tapCount);
    this.hop = (2 / widthOf(this)) * filterHop(this.tapCount);
    this.#spectrum = scaleInPlace(fft(zeroPadded(complex ? taps : toComplex(taps), this.#size)), 1 / this.#size);
  }

  /** The outputs that see only `input`: `into` is `tapCount` - 1 samples shorter. */
  apply(input: Float32Array, into: Float32Array): void {
    const size = this.#size;
    const kernel = fftKernel();
    const { forward, inverse, multiply, interleave, separate } = kernel.exports;
    const twiddles = twiddlesFor(size);
    const [spectrum, time, spare] = kernel.scratch(8 * size, 8 * size, 8 * size);
    kernel.floats(spectrum, 2 * size).set(this.#spectrum);
    const blocks = this.complex
      ? [kernel.floats(time, 2 * size)]
      : [kernel.floats(spare, size), kernel.floats(spare + 4 * size, size)];
    const firstValid = widthOf(this) * (this.tapCount - 1);
    const stride = blocks[0].length - firstValid;
    for (let at = 0; at < into.length; at += blocks.length * stride) {
      for (let k = 0; k < blocks.length; k++) {
        const part = input.subarray(at + k * stride, at + k * stride + blocks[k].length);
        blocks[k].fill(0, part.length).set(part);
      }
      if (!this.complex) interleave(spare, spare + 4 * size, time, size);
      const bins = forward(time, spare, size, twiddles);
      multiply(bins, spectrum, size);
      // Both ways have as many stages, so the result is back in `time`.
      inverse(bins, bins === time ? spare : time, size, twiddles);
      if (!this.complex) separate(time, spare, spare + 4 * size, size);
      for (let k = 0, to = at; k < blocks.length && to < into.length; k++, to += stride) {
        into.set(blocks[k].subarray(firstValid, firstValid + into.length - to), to);
      }
    }
  }
}

/**
 * y[n] = Σ taps[k] x[n + lead - k]: tap `lead` has no delay. The taps are complex if the source is, else real.
 * The result runs on until the last tap has passed, and also holds the precursor at negative indices.
 */
export function filtered(source: SampleSource, taps: Float32Array, lead = 0): SampleSource {
  return throughFilter(source, new FftFilter(taps, source.format.complex), lead);
}

function throughFilter(source: SampleSource, filter: FftFilter, lead: number): SampleSource {
  const { format } = source;
  const lag = filter.tapCount - 1 - lead;
  const width = widthOf(format);
  const readBlock = (start: number, into: Float32Array): void =>
    withBuffer(into.length + width * (filter.tapCount - 1), (input) => {
      source.read(start - lag, input);
      filter.apply(input, into);
    });
  const blockSamples = 2 * filter.hop * Math.ceil(BLOCK_SAMPLES / filter.hop);
  return { format, sampleCount: source.sampleCount + lag, read: inBlocks(width, blockSamples, readBlock) };
}

const matchedFilters = new WeakMap<Float32Array, FftFilter>();

/**
 * The matched filter: y[n] = Σ x[n + k] conj(template[k]), which peaks where a copy of the template starts.
 * The filter is kept for as long as the template is, which must not change.
 */
export function correlated(source: SampleSource, template: Float32Array): SampleSource {
  let filter = matchedFilters.get(template);
  if (!filter) {
    const { complex } = source.format;
    const taps = template.toReversed();
    if (complex) for (let i = 0; i < taps.length; i += 2) [taps[i], taps[i + 1]] = [taps[i + 1], -taps[i]];
    filter = new FftFilter(taps, complex);
    matchedFilters.set(template, filter);
  }
  return throughFilter(source, filter, filter.tapCount - 1);
}
