import { lazyKernel } from "../../src/dsp/kernel.js";
import { bytesPerValue, countClipped, decodeSamples, encodeSamples } from "../../src/dsp/sample-codec.js";
import { wire } from "./messages.js";

interface CodesExports {
  countClipped(codes: number, count: number, highest: number, complex: boolean): number;
  packRuns(codes: number, sampleCount: number, sampleBytes: number, output: number, room: number): number;
  packedSamples(): number;
  unpackRuns(records: number, length: number, sampleBytes: number, skip: number, output: number, count: number): void;
}

const codesKernel = lazyKernel<CodesExports>("codes");
const SPARE_BYTES = 16;

export type WireEncoding = "i8" | "i16_le";

export const ENCODINGS: Readonly<Partial<Record<wire.Encoding, WireEncoding>>> = {
  [wire.Encoding.ENCODING_S8]: "i8",
  [wire.Encoding.ENCODING_S16]: "i16_le",
};

export const PULSE_BYTES = 6;
export const RUN_HEADER_BYTES = 4;

/** Room for codes in the kernel's memory, with as many bytes free beside them as are asked for. */
function stage(byteCount: number, freeBytes = 0): { bytes: Uint8Array; free: number } {
  const kernel = codesKernel();
  const [codes, free] = kernel.scratch(byteCount + SPARE_BYTES, freeBytes);
  kernel.bytes(codes + byteCount, SPARE_BYTES).fill(0);
  return { bytes: kernel.bytes(codes, byteCount), free };
}

/** Rounds and saturates. The bytes are lent: they last until the next call of any function here. */
export function toCodes(samples: Float32Array, encoding: WireEncoding): Uint8Array {
  return encodeSamples(samples, encoding, stage(samples.length * bytesPerValue(encoding)).bytes);
}

/** The first of the samples as 16-bit zero runs, as many as fit in `maxBytes`. The bytes are lent, as above. */
export function toZeroRuns(
  samples: Float32Array,
  width: number,
  maxBytes: number,
): { data: Uint8Array; sampleCount: number } {
  const { bytes, free } = stage(2 * samples.length, maxBytes);
  const kernel = codesKernel();
  encodeSamples(samples, "i16_le", bytes);
  const byteCount = kernel.exports.packRuns(bytes.byteOffset, samples.length / width, 2 * width, free, maxBytes);
  return { data: kernel.bytes(free, byteCount), sampleCount: kernel.exports.packedSamples() };
}

/** `byteCount` bytes, from `skipBytes` on, of what sound zero runs stand for. They are lent, as above. */
export function fromZeroRuns(
  records: Uint8Array,
  sampleBytes: number,
  skipBytes: number,
  byteCount: number,
): Uint8Array {
  const { bytes, free } = stage(records.length, byteCount);
  const kernel = codesKernel();
  const codes = kernel.bytes(free, byteCount).fill(0);
  bytes.set(records);
  kernel.exports.unpackRuns(bytes.byteOffset, records.length, sampleBytes, skipBytes, free, byteCount);
  return codes;
}

/** Samples with a part at either end of the range of a converter with `bits` bits. */
export function countClippedCodes(codes: Uint8Array, encoding: WireEncoding, width: number, bits: number): number {
  if (encoding === "i8") return countClipped(decodeSamples(codes, encoding), width, Math.min(bits, 8));
  const { bytes } = stage(codes.length);
  bytes.set(codes);
  // A one-bit converter's top code would be 0, which the padding must not match.
  const highest = Math.max(32_768 - 2 ** (16 - Math.min(bits, 16)), 1);
  return codesKernel().exports.countClipped(bytes.byteOffset, codes.length / 2, highest, width === 2);
}
