import { indexOfMax } from "../dsp/statistics.js";
import { walshTransform } from "../dsp/walsh.js";
import { countOnes } from "./bits.js";

const GOLAY_DATA_BITS = 12;
export const GOLAY_CODE_BITS = 24;

/** x¹¹ + x¹⁰ + x⁶ + x⁵ + x⁴ + x² + 1 generates the (23, 12) code; an overall parity bit extends it. */
const GENERATOR = 0xc75;
const ROWS = Array.from({ length: GOLAY_DATA_BITS }, (_, shift) => (GENERATOR << shift) | (1 << 23));
/** For each code bit, the data bits whose parity it is. */
const MASKS = Array.from({ length: GOLAY_CODE_BITS }, (_, position) =>
  ROWS.reduce((mask, row, bit) => mask | (((row >> position) & 1) << bit), 0),
);

/** The extended Golay (24, 12) word of a 12-bit number. Words differ in at least 8 places. */
export function encodeGolay(value: number): Uint8Array {
  return Uint8Array.from(MASKS, (mask) => countOnes(mask & value) & 1);
}

/** The number whose word has exactly these signs, if any: a division by the generator that leaves nothing. */
function exactMatch(soft: ArrayLike<number>): number | undefined {
  let rest = 0;
  for (let position = 0; position < GOLAY_CODE_BITS; position++) if (soft[position] < 0) rest |= 1 << position;
  let value = 0;
  for (let bit = 0; bit < GOLAY_DATA_BITS; bit++) {
    value |= rest & (1 << bit);
    if (rest & (1 << bit)) rest ^= ROWS[bit];
  }
  return rest === 0 ? value : undefined;
}

/** The likeliest number, from soft bits. A Walsh transform scores all 4096 words. */
export function decodeGolay(soft: ArrayLike<number>): number {
  const match = exactMatch(soft);
  if (match !== undefined) return match;
  const scores = new Float64Array(1 << GOLAY_DATA_BITS);
  MASKS.forEach((mask, position) => {
    scores[mask] += soft[position];
  });
  return indexOfMax(walshTransform(scores, 1));
}
