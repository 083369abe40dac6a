import { renderPulses } from "../../src/dsp/pulse-train.js";
import { bytesPerValue } from "../../src/dsp/sample-codec.js";
import { type SignalFormat, widthOf } from "../../src/dsp/signal.js";
import { defineSource, type SampleSource } from "../../src/dsp/source.js";
import { recycle } from "../wire/buffer-pool.js";
import { PULSE_BYTES, RUN_HEADER_BYTES, type WireEncoding } from "../wire/codes.js";
import type { Decoded, wire } from "../wire/messages.js";
import type { Answer } from "./connection.js";
import { Refusal } from "./refusal.js";

type Chunk = Decoded<wire.UploadChunk.$Properties>;

const badLength = (): Refusal => new Refusal("INVALID", "the data does not match the item count");
const bufferOf = (data: Uint8Array): Buffer => Buffer.from(data.buffer, data.byteOffset, data.length);

/** Items that arrive in order. */
export abstract class Upload {
  #nextItem = 0;

  constructor(
    readonly id: number,
    readonly itemCount: number,
  ) {
    if (itemCount < 1) throw new Refusal("INVALID", "the upload is empty");
  }

  get complete(): boolean {
    return this.#nextItem === this.itemCount;
  }

  /** Stores a chunk if it is the next one, and passes over any other. */
  static accept(upload: Upload | undefined, chunk: Chunk, data: Uint8Array): Answer {
    if (upload?.id !== chunk.uploadId) throw new Refusal("WRONG_STATE", "no such upload");
    if (chunk.itemCount < 1 || chunk.firstItem + chunk.itemCount > upload.itemCount) {
      throw new Refusal("INVALID", "the chunk lies outside the upload");
    }
    if (chunk.firstItem === upload.#nextItem) {
      upload.store(chunk, data);
      upload.#nextItem += chunk.itemCount;
    }
    return { uploadState: { nextItem: upload.#nextItem } };
  }

  /** Stores all of the chunk, or refuses it and stores none. */
  protected abstract store(chunk: Chunk, data: Uint8Array): void;
}

export class ByteUpload extends Upload {
  readonly #parts: Uint8Array[] = [];

  get bytes(): Uint8Array {
    return Buffer.concat(this.#parts);
  }

  protected store({ itemCount }: Chunk, data: Uint8Array): void {
    if (data.length !== itemCount) throw badLength();
    this.#parts.push(data);
  }
}

interface Run {
  /** In values, not samples. */
  readonly start: number;
  readonly length: number;
  readonly codes: Int8Array | Int16Array;
  readonly offset: number;
}

/** The first run that reaches the value at `index` or lies beyond it. */
function firstRunAt(runs: readonly Run[], index: number): number {
  let low = 0;
  for (let high = runs.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (runs[middle].start + runs[middle].length <= index) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Rounds away the codes' low bits. `into` begins at the value `first`. The `| 0` keep the loop in integers. */
function playRun(run: Run, first: number, into: Float32Array, shift: number, highest: number, step: number): void {
  const { codes } = run;
  const half = (1 << shift) >> 1;
  const top = highest | 0;
  const toCode = (run.offset + first - run.start) | 0;
  const end = Math.min(run.start + run.length - first, into.length) | 0;
  for (let i = Math.max(run.start - first, 0) | 0; i < end; i++) {
    const code = (codes[i + toCode] + half) >> shift;
    into[i] = Math.min(code, top) * step;
  }
}

/** Kept as the runs in which it came, so that a burst that is mostly zeros takes little memory and time. */
export class WaveformUpload extends Upload {
  readonly #runs: Run[] = [];

  constructor(
    id: number,
    sampleCount: number,
    readonly format: SignalFormat,
    readonly encoding: WireEncoding,
    readonly takesZeroRuns: boolean,
  ) {
    super(id, sampleCount);
  }

  /** What a converter with `bits` bits, and then an amplifier, make of it. */
  played(bits: number, gain: number): SampleSource {
    const runs = this.#runs;
    const width = widthOf(this.format);
    const shift = 8 * bytesPerValue(this.encoding) - bits;
    const step = gain / 2 ** (bits - 1);
    const highest = 2 ** (bits - 1) - 1;
    return defineSource(this.format, this.itemCount, (firstSample, into) => {
      const first = firstSample * width;
      into.fill(0);
      for (let k = firstRunAt(runs, first); k < runs.length && runs[k].start < first + into.length; k++) {
        playRun(runs[k], first, into, shift, highest, step);
      }
    });
  }

  protected store({ firstItem, itemCount, zeroRuns }: Chunk, data: Uint8Array): void {
    const [width, valueBytes] = [widthOf(this.format), bytesPerValue(this.encoding)];
    if (zeroRuns && !this.takesZeroRuns) throw new Refusal("UNSUPPORTED", "zero runs");
    if (data.length % valueBytes !== 0 || (!zeroRuns && data.length !== itemCount * width * valueBytes))
      throw badLength();
    const { buffer } = new Uint8Array(data);
    recycle(data);
    const codes = valueBytes === 1 ? new Int8Array(buffer) : new Int16Array(buffer);
    if (!zeroRuns) {
      this.#runs.push({ start: firstItem * width, length: codes.length, codes, offset: 0 });
      return;
    }
    const [bytes, runsBefore] = [Buffer.from(buffer), this.#runs.length];
    let [at, sample] = [0, firstItem];
    while (at + RUN_HEADER_BYTES <= bytes.length) {
      const count = bytes.readUInt16LE(at + 2);
      sample += bytes.readUInt16LE(at);
      at += RUN_HEADER_BYTES;
      if (count > 0) this.#runs.push({ start: sample * width, length: count * width, codes, offset: at / valueBytes });
      at += count * width * valueBytes;
      sample += count;
    }
    if (at === bytes.length && sample === firstItem + itemCount) return;
    this.#runs.length = runsBefore;
    throw badLength();
  }
}

export class PulseUpload extends Upload {
  readonly #ticks: Int32Array;
  readonly #amplitudes: Float32Array;

  constructor(
    id: number,
    pulseCount: number,
    readonly tickCount: number,
    readonly minSpacingTicks: number,
  ) {
    super(id, pulseCount);
    this.#ticks = new Int32Array(pulseCount);
    this.#amplitudes = new Float32Array(pulseCount);
  }

  /** `pulse` has an odd number of samples, with its centre in the middle. */
  played(format: SignalFormat, pulse: Float32Array, gain: number): SampleSource {
    const half = (pulse.length / widthOf(format) - 1) / 2;
    return renderPulses({
      format,
      pulse: pulse.map((value) => value * gain),
      starts: this.#ticks.map((tick) => tick - half),
      amplitudes: this.#amplitudes,
      sampleCount: this.tickCount,
    });
  }

  protected store({ firstItem, itemCount, zeroRuns }: Chunk, data: Uint8Array): void {
    if (zeroRuns || data.length !== itemCount * PULSE_BYTES) throw badLength();
    const bytes = bufferOf(data);
    for (let k = firstItem, at = 0; at < bytes.length; k++, at += PULSE_BYTES) {
      const tick = bytes.readUInt32LE(at);
      if (tick >= this.tickCount || (k > 0 && tick - this.#ticks[k - 1] < this.minSpacingTicks)) {
        throw new Refusal("INVALID", `pulse ${k} is out of order, too close to the last or past the end`);
      }
      this.#ticks[k] = tick;
      this.#amplitudes[k] = bytes.readInt16LE(at + 4) / 32_767;
    }
  }
}
