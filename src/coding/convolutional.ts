import { lazyKernel } from "../dsp/kernel.js";
import { qFunction } from "../dsp/statistics.js";

interface ViterbiExports {
  sumOfMagnitudes(soft: number, count: number): number;
  quantize(soft: number, count: number, scale: number, topLevel: number, rows: number): void;
  forward(rows: number, stepCount: number, table: number, decisions: number): void;
  traceBack(decisions: number, bitCount: number, bits: number): void;
}

const viterbiKernel = lazyKernel<ViterbiExports>("convolutional");

/** Zeros that follow the data and bring the encoder back to state 0. */
const TAIL_BITS = 6;
/** 171 and 133 in octal, mirrored: here the newest bit is the lowest. */
const GENERATORS = [0b1001111, 0b1101101] as const;

/** Soft values are scaled to this mean magnitude, rounded, and clipped at `TOP_LEVEL`, so that costs fit in bytes. */
const MEAN_LEVEL = 9;
const TOP_LEVEL = 31;

function parity(value: number): number {
  let folded = value ^ (value >> 4);
  folded ^= folded >> 2;
  return (folded ^ (folded >> 1)) & 1;
}

export function codedLength(bitCount: number): number {
  return 2 * (bitCount + TAIL_BITS);
}

/** The rate-1/2, K = 7 code (171, 133), with its tail. Bits are 0 or 1, one in each byte. */
export function encodeConvolutional(bits: Uint8Array): Uint8Array {
  const coded = new Uint8Array(codedLength(bits.length));
  for (let n = 0, register = 0; 2 * n < coded.length; n++) {
    register = ((register << 1) | (n < bits.length ? bits[n] : 0)) & 127;
    coded[2 * n] = parity(register & GENERATORS[0]);
    coded[2 * n + 1] = parity(register & GENERATORS[1]);
  }
  return coded;
}

/** The data bits that are wrong in all error events of weight 10, 12, 14... */
const BIT_WEIGHTS = [36, 211, 1404, 11_633, 77_433, 502_690];

/** The union bound on the bit error rate with BPSK in white noise. `ebN0` is a ratio. */
export function unionBoundBer(ebN0: number): number {
  return BIT_WEIGHTS.reduce((sum, weight, k) => sum + weight * qFunction(Math.sqrt((10 + 2 * k) * ebN0)), 0);
}

function bitCountOf(soft: Float32Array): number {
  const bitCount = soft.length / 2 - TAIL_BITS;
  if (!Number.isInteger(bitCount) || bitCount < 0) throw new RangeError(`No codeword has ${soft.length} bits.`);
  return bitCount;
}

let costTable: number | undefined;

/** A coded bit costs nothing if it agrees with the soft value, else that value's magnitude. */
function reserveCostTable(): number {
  const kernel = viterbiKernel();
  const byteCount = 64 * (2 * TOP_LEVEL + 1);
  const address = kernel.reserve(byteCount);
  const table = kernel.bytes(address, byteCount);
  for (let at = 0; at < byteCount; at++) {
    const level = (at >> 6) - TOP_LEVEL;
    const bit = parity((2 * (at & 15)) & GENERATORS[(at >> 5) & 1]) ^ ((at >> 4) & 1);
    table[at] = Math.max(bit ? level : -level, 0);
  }
  return address;
}

/** The likeliest data bits. The scale of the soft bits does not matter. */
export function decodeViterbi(soft: Float32Array): Uint8Array {
  const bitCount = bitCountOf(soft);
  const kernel = viterbiKernel();
  costTable ??= reserveCostTable();
  const count = 16 * Math.ceil(soft.length / 16);
  const [input, rows, decisions, bits] = kernel.scratch(4 * count, 2 * count, 4 * count, bitCount);
  kernel.floats(input, count).fill(0, soft.length).set(soft);
  const { sumOfMagnitudes, quantize, forward, traceBack } = kernel.exports;
  quantize(input, count, (MEAN_LEVEL * soft.length) / sumOfMagnitudes(input, count), TOP_LEVEL, rows);
  forward(rows, count / 2, costTable, decisions);
  traceBack(decisions, bitCount, bits);
  return kernel.bytes(bits, bitCount).slice();
}
