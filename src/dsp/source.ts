import { addInPlace, type Signal, type SignalFormat, sampleCountOf, widthOf } from "./signal.js";
import { quickSumOfSquares } from "./vector.js";

/**
 * Samples on demand: a capture in memory, a file of any size, or a filter over another source. Receivers and
 * generators pull what they need, so memory does not grow with length.
 */
export interface SampleSource {
  readonly format: SignalFormat;
  /** `Infinity` for a source that repeats. */
  readonly sampleCount: number;
  /** Fills `into` with the samples from index `start` on. Indices outside the source read as zero. */
  read(start: number, into: Float32Array): void;
}

/** Samples in a block that stays in the processor's cache. */
export const BLOCK_SAMPLES = 32_768;

/** Builds a source from a function that is only asked for samples inside `[0, sampleCount)`. */
export function defineSource(
  format: SignalFormat,
  sampleCount: number,
  readInside: (start: number, into: Float32Array) => void,
): SampleSource {
  const width = widthOf(format);
  return {
    format,
    sampleCount,
    read(start, into) {
      const count = into.length / width;
      const from = Math.min(Math.max(-start, 0), count);
      const to = Math.max(Math.min(sampleCount - start, count), from);
      if (from === 0 && to === count) return readInside(start, into);
      into.fill(0, 0, from * width).fill(0, to * width);
      if (to > from) readInside(start + from, into.subarray(from * width, to * width));
    },
  };
}

export function sourceOf(signal: Signal): SampleSource {
  const width = widthOf(signal.format);
  return defineSource(signal.format, sampleCountOf(signal), (start, into) =>
    into.set(signal.samples.subarray(start * width, start * width + into.length)),
  );
}

export function readSamples(source: SampleSource, start: number, count: number): Float32Array {
  const samples = new Float32Array(count * widthOf(source.format));
  source.read(start, samples);
  return samples;
}

export function signalOf(source: SampleSource): Signal {
  return { format: source.format, samples: readSamples(source, 0, source.sampleCount) };
}

/** Walks through a source. Each block is overwritten by the next. */
export function* blocksOf(source: SampleSource, blockSamples = BLOCK_SAMPLES): Generator<Float32Array> {
  const width = widthOf(source.format);
  const buffer = new Float32Array(Math.min(blockSamples, source.sampleCount) * width);
  for (let start = 0; start < source.sampleCount; start += blockSamples) {
    const block = buffer.subarray(0, Math.min(blockSamples, source.sampleCount - start) * width);
    source.read(start, block);
    yield block;
  }
}

/** Σ|x|² / rate, in full-scale² seconds. */
export function energyOf(source: SampleSource): number {
  let sum = 0;
  for (let start = 0; start < source.sampleCount; start += BLOCK_SAMPLES) {
    withBuffer(Math.min(BLOCK_SAMPLES, source.sampleCount - start) * widthOf(source.format), (block) => {
      source.read(start, block);
      sum += quickSumOfSquares(block);
    });
  }
  return sum / source.format.sampleRateHz;
}

/** `count` samples from `start` on. A negative start delays the source; a count past its end pads with zeros. */
export function sliced(source: SampleSource, start: number, count: number): SampleSource {
  return defineSource(source.format, count, (from, into) => source.read(from + start, into));
}

/** The same samples under another description, as when a waveform is slowed down or moved to another carrier. */
export function relabelled(source: SampleSource, format: SignalFormat): SampleSource {
  return { format, sampleCount: source.sampleCount, read: (start, into) => source.read(start, into) };
}

/** Applies `change` to every block that is read. */
export function mapped(source: SampleSource, change: (samples: Float32Array, start: number) => void): SampleSource {
  return defineSource(source.format, source.sampleCount, (start, into) => {
    source.read(start, into);
    change(into, start);
  });
}

/** The source played over and over, without a start or an end. */
export function repeated(source: SampleSource): SampleSource {
  const period = source.sampleCount;
  const width = widthOf(source.format);
  return {
    format: source.format,
    sampleCount: Number.POSITIVE_INFINITY,
    read(start, into) {
      let phase = ((start % period) + period) % period;
      for (let at = 0; at < into.length; phase = 0) {
        const part = into.subarray(at, at + (period - phase) * width);
        source.read(phase, part);
        at += part.length;
      }
    },
  };
}

/** One source after another; all have the first one's format. */
export function concatenated(parts: readonly SampleSource[]): SampleSource {
  let start = 0;
  const placed = parts.map((source) => {
    start += source.sampleCount;
    return { source, start: start - source.sampleCount };
  });
  return overlaid(placed);
}

export interface PlacedSource {
  readonly source: SampleSource;
  /** Where the source's first sample goes. */
  readonly start: number;
}

/** The sum of sources of one format, each from its own start. */
export function overlaid(parts: readonly PlacedSource[]): SampleSource {
  const { format } = parts[0].source;
  const width = widthOf(format);
  const end = parts.reduce((last, part) => Math.max(last, part.start + part.source.sampleCount), 0);
  return defineSource(format, end, (start, into) => {
    const stop = start + into.length / width;
    // What lies before this has been written.
    let written = start;
    for (const part of parts) {
      const from = Math.max(start, part.start);
      const to = Math.min(stop, part.start + part.source.sampleCount);
      if (to <= from) continue;
      const place = into.subarray((from - start) * width, (to - start) * width);
      const overlaps = from < written;
      into.fill(0, (written - start) * width, ((overlaps ? to : from) - start) * width);
      written = Math.max(written, to);
      if (!overlaps) part.source.read(from - part.start, place);
      else {
        withBuffer(place.length, (samples) => {
          part.source.read(from - part.start, samples);
          addInPlace(place, samples);
        });
      }
    }
    into.fill(0, (written - start) * width);
  });
}

export interface CachedSource extends SampleSource {
  /** Empties the cache, and leaves its memory to the next. Not doing so only makes garbage. */
  release(): void;
}

const spareBlocks = new Map<number, Float32Array[]>();

/**
 * Reads `source` in aligned blocks and keeps the latest few. Small reads become cheap, and the samples no longer
 * depend on how the reads were cut, even in their last bit.
 */
export function cached(source: SampleSource, blockSamples = BLOCK_SAMPLES, blockCount = 2): CachedSource {
  const width = widthOf(source.format);
  const spares = spareBlocks.get(blockSamples * width) ?? [];
  spareBlocks.set(blockSamples * width, spares);
  let blocks: Float32Array[] = [];
  let held: number[] = [];
  const release = (): void => {
    spares.push(...blocks.filter(Boolean));
    blocks = [];
    held = [];
  };
  const { read } = defineSource(source.format, source.sampleCount, (start, into) => {
    let index = Math.floor(start / blockSamples);
    let offset = (start - index * blockSamples) * width;
    for (let at = 0; at < into.length; index++, offset = 0) {
      const slot = index % blockCount;
      if (held[slot] !== index) {
        blocks[slot] ??= spares.pop() ?? new Float32Array(blockSamples * width);
        held[slot] = -1;
        source.read(index * blockSamples, blocks[slot]);
        held[slot] = index;
      }
      const part = blocks[slot].subarray(offset, offset + into.length - at);
      into.set(part, at);
      at += part.length;
    }
  });
  return { format: source.format, sampleCount: source.sampleCount, read, release };
}

/** What `use` yields from a cache, which is released when it ends. */
export function* releasing<Item>(source: CachedSource, use: (source: SampleSource) => Iterable<Item>): Generator<Item> {
  try {
    yield* use(source);
  } finally {
    source.release();
  }
}

/** Cuts long reads into blocks, so that a stage's working memory stays small. */
export function inBlocks(
  width: number,
  blockSamples: number,
  readBlock: (start: number, into: Float32Array) => void,
): (start: number, into: Float32Array) => void {
  return (start, into) => {
    for (let at = 0; at < into.length; at += blockSamples * width) {
      readBlock(start + at / width, into.subarray(at, at + blockSamples * width));
    }
  };
}

const spareBuffers: Float32Array[] = [];

/** Lends a buffer for the length of a call. Stages that live for one packet so share memory, and make no garbage. */
export function withBuffer(length: number, use: (buffer: Float32Array) => void): void {
  const spare = spareBuffers.pop();
  const buffer = spare && spare.length >= length ? spare : new Float32Array(length + 64);
  use(buffer.subarray(0, length));
  spareBuffers.push(buffer);
}

/** A buffer that is reused from read to read. */
export class Scratch {
  #buffer = new Float32Array(0);

  take(length: number): Float32Array {
    if (this.#buffer.length < length) this.#buffer = new Float32Array(length + 64);
    return this.#buffer.subarray(0, length);
  }
}
