import { lazyKernel } from "../../src/dsp/kernel.js";
import { countClipped, decodeSamples, encodeSamples } from "../../src/dsp/sample-codec.js";
import { wire } from "./messages.js";

interface CodesExports {
  toCodes(floats: number, count: number, codes: number): void;
  toFloats(codes: number, count: number, floats: number): void;
  countClipped(codes: number, count: number, highest: number, complex: boolean): number;
  packRuns(codes: number, sampleCount: number, sampleBytes: number, output: number, room: number): number;
  packedSamples(): number;
}

const codesKernel = lazyKernel<CodesExports>("codes");
const SPARE_BYTES = 64;

export type WireEncoding = "i8" | "i16_le";

export const ENCODINGS: Readonly<Partial<Record<wire.Encoding, WireEncoding>>> = {
  [wire.Encoding.ENCODING_S8]: "i8",
  [wire.Encoding.ENCODING_S16]: "i16_le",
};

export const PULSE_BYTES = 6;
export const RUN_HEADER_BYTES = 4;

/** Leaves the 16-bit codes in the kernel's memory, with as many bytes free beside them as are asked for. */
function stage(samples: Float32Array, freeBytes: number): { codes: number; free: number } {
  const kernel = codesKernel();
  const [floats, codes, free] = kernel.scratch(
    samples.byteLength + SPARE_BYTES,
    2 * samples.length + SPARE_BYTES,
    freeBytes,
  );
  kernel.floats(floats, samples.length).set(samples);
  kernel.floats(floats + samples.byteLength, SPARE_BYTES / 4).fill(0);
  kernel.exports.toCodes(floats, samples.length, codes);
  return { codes, free };
}

/** Rounds and saturates. The bytes are lent: they last until the next call of any function here. */
export function toCodes(samples: Float32Array, encoding: WireEncoding): Uint8Array {
  if (encoding === "i8") return encodeSamples(samples, encoding);
  const { codes } = stage(samples, 0);
  return codesKernel().bytes(codes, 2 * samples.length);
}

/** The first of the samples as 16-bit zero runs, as many as fit in `maxBytes`. The bytes are lent, as above. */
export function toZeroRuns(
  samples: Float32Array,
  width: number,
  maxBytes: number,
): { data: Uint8Array; sampleCount: number } {
  const { codes, free } = stage(samples, maxBytes);
  const kernel = codesKernel();
  const byteCount = kernel.exports.packRuns(codes, samples.length / width, 2 * width, free, maxBytes);
  return { data: kernel.bytes(free, byteCount), sampleCount: kernel.exports.packedSamples() };
}

export function fromCodes(bytes: Uint8Array, encoding: WireEncoding, into: Float32Array): Float32Array {
  if (encoding === "i8") return decodeSamples(bytes, encoding, into);
  const kernel = codesKernel();
  const [codes, floats] = kernel.scratch(bytes.length + SPARE_BYTES, into.byteLength + SPARE_BYTES);
  kernel.bytes(codes, bytes.length).set(bytes);
  kernel.exports.toFloats(codes, into.length, floats);
  into.set(kernel.floats(floats, into.length));
  return into;
}

/** Samples with a part at either end of the range of a converter with `bits` bits. */
export function countClippedCodes(bytes: Uint8Array, encoding: WireEncoding, width: number, bits: number): number {
  if (encoding === "i8") return countClipped(decodeSamples(bytes, encoding), width, Math.min(bits, 8));
  const kernel = codesKernel();
  const [codes] = kernel.scratch(bytes.length + SPARE_BYTES);
  kernel
    .bytes(codes, bytes.length + SPARE_BYTES)
    .fill(0, bytes.length)
    .set(bytes);
  // A one-bit converter's top code would be 0, which the padding must not match.
  const highest = Math.max(32_768 - 2 ** (16 - Math.min(bits, 16)), 1);
  return kernel.exports.countClipped(codes, bytes.length / 2, highest, width === 2);
}
