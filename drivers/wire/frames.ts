import { crc32 } from "node:zlib";
import protobuf from "protobufjs/minimal.js";
import { lazyKernel } from "../../src/dsp/kernel.js";
import { takeBuffer } from "./buffer-pool.js";
import { type Envelope, wire } from "./messages.js";

interface CobsExports {
  stuff(input: number, count: number, output: number): number;
  unstuff(bytes: number, count: number): number;
}

const cobsKernel = lazyKernel<CobsExports>("cobs");
const SPARE_BYTES = 64;
const CRC_BYTES = 4;
/** Field 15, length-delimited. */
const DATA_TAG = (15 << 3) | 2;

/** The longest envelope with its CRC. */
export const MAX_FRAME_BYTES = 1 << 20;
/** Room enough for all of a chunk's frame but its data. */
export const CHUNK_OVERHEAD_BYTES = 64;

/** The most that COBS makes of so many bytes. */
export const stuffedLength = (byteCount: number): number => byteCount + Math.floor(byteCount / 254) + 1;

/** The parts joined, with their CRC, stuffed, between two zeros. */
export function frameOf(...parts: readonly Uint8Array[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const kernel = cobsKernel();
  const [input, output] = kernel.scratch(length + CRC_BYTES, stuffedLength(length + CRC_BYTES) + SPARE_BYTES);
  const plain = Buffer.from(kernel.buffer, input, length + CRC_BYTES);
  let at = 0;
  for (const part of parts) {
    plain.set(part, at);
    at += part.length;
  }
  plain.writeUInt32LE(crc32(plain.subarray(0, length)), length);
  const count = kernel.exports.stuff(input, plain.length, output);
  const frame = takeBuffer(count + 2);
  frame.set(kernel.bytes(output, count), 1);
  frame[0] = 0;
  frame[count + 1] = 0;
  return frame;
}

/** `data` is appended as its field, which saves a copy. */
export function encodeFrame(envelope: wire.Envelope.$Properties, data?: Uint8Array): Buffer {
  const writer = wire.Envelope.encode(envelope, protobuf.Writer.create());
  return data?.length ? frameOf(writer.uint32(DATA_TAG).uint32(data.length).finish(), data) : frameOf(writer.finish());
}

export type DiscardReason = "oversize" | "truncated" | "checksum" | "malformed";

export type FrameEvent =
  | { readonly kind: "envelope"; readonly envelope: Envelope }
  | { readonly kind: "discarded"; readonly reason: DiscardReason; readonly byteCount: number };

/** Cuts a byte stream into envelopes. Whatever it is fed, it holds one frame at most and starts afresh at a zero. */
export class FrameDecoder {
  readonly #maxFrameBytes: number;
  #held = Buffer.alloc(0);
  /** Goes on counting past the limit, when bytes are no longer kept. */
  #byteCount = 0;

  constructor(maxFrameBytes = MAX_FRAME_BYTES) {
    this.#maxFrameBytes = maxFrameBytes;
  }

  get heldBytes(): number {
    return this.#held.length;
  }

  push(bytes: Uint8Array): FrameEvent[] {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    const events: FrameEvent[] = [];
    let start = 0;
    for (let end = buffer.indexOf(0); end >= 0; end = buffer.indexOf(0, start)) {
      if (end > start || this.#byteCount > 0) events.push(this.#finish(buffer.subarray(start, end)));
      start = end + 1;
    }
    if (start < buffer.length) this.#hold(buffer.subarray(start));
    return events;
  }

  #hold(part: Buffer): void {
    const limit = stuffedLength(this.#maxFrameBytes);
    const before = this.#byteCount;
    this.#byteCount += part.length;
    if (this.#byteCount > limit) return;
    if (this.#byteCount > this.#held.length) {
      const larger = Buffer.allocUnsafeSlow(Math.min(2 * this.#byteCount, limit));
      this.#held.copy(larger, 0, 0, before);
      this.#held = larger;
    }
    this.#held.set(part, before);
  }

  #finish(tail: Buffer): FrameEvent {
    const headCount = this.#byteCount;
    const byteCount = headCount + tail.length;
    this.#byteCount = 0;
    const discarded = (reason: DiscardReason): FrameEvent => ({ kind: "discarded", reason, byteCount });
    if (byteCount > stuffedLength(this.#maxFrameBytes)) return discarded("oversize");

    const kernel = cobsKernel();
    const [input] = kernel.scratch(byteCount);
    const stuffed = kernel.bytes(input, byteCount);
    stuffed.set(this.#held.subarray(0, headCount));
    stuffed.set(tail, headCount);
    const length = kernel.exports.unstuff(input, byteCount);
    if (length <= CRC_BYTES) return discarded("truncated");
    if (length > this.#maxFrameBytes) return discarded("oversize");
    const plain = Buffer.from(kernel.buffer, input + 1, length);
    const body = plain.subarray(0, length - CRC_BYTES);
    if (crc32(body) !== plain.readUInt32LE(body.length)) return discarded("checksum");
    const own = takeBuffer(body.length);
    own.set(body);
    try {
      return { kind: "envelope", envelope: wire.Envelope.decode(own) as unknown as Envelope };
    } catch {
      return discarded("malformed");
    }
  }
}
