import { countOnes } from "./bits.js";

export const GOLAY_DATA_BITS = 12;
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

/** The likeliest number, from soft values that are positive for a 1. A Walsh transform scores all 4096 words. */
export function decodeGolay(soft: ArrayLike<number>): number {
  const scores = new Float64Array(1 << GOLAY_DATA_BITS);
  MASKS.forEach((mask, position) => {
    scores[mask] -= soft[position];
  });
  for (let half = 1; half < scores.length; half *= 2) {
    for (let first = 0; first < scores.length; first += 2 * half) {
      for (let i = first; i < first + half; i++) {
        const other = scores[i + half];
        scores[i + half] = scores[i] - other;
        scores[i] += other;
      }
    }
  }
  let best = 0;
  for (let value = 1; value < scores.length; value++) if (scores[value] > scores[best]) best = value;
  return best;
}
