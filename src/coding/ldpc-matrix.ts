/** The side of each circulant block. */
export const LDPC_BLOCK_BITS = 44;
export const LDPC_DATA_BITS = 12 * LDPC_BLOCK_BITS;
export const LDPC_CODE_BITS = 24 * LDPC_BLOCK_BITS;

/** Row r of the block checks bit (r + `shift`) mod 44 of block column `column`. */
interface Circulant {
  readonly column: number;
  readonly shift: number;
}

/** The rate-1/2 base matrix of IEEE 802.16e, as column: shift for blocks of 96. */
const BASE_MATRIX: readonly Readonly<Record<number, number>>[] = [
  { 1: 94, 2: 73, 8: 55, 9: 83, 12: 7, 13: 0 },
  { 1: 27, 5: 22, 6: 79, 7: 9, 11: 12, 13: 0, 14: 0 },
  { 3: 24, 4: 22, 5: 81, 7: 33, 11: 0, 14: 0, 15: 0 },
  { 0: 61, 2: 47, 8: 65, 9: 25, 15: 0, 16: 0 },
  { 2: 39, 6: 84, 9: 41, 10: 72, 16: 0, 17: 0 },
  { 4: 46, 5: 40, 7: 82, 11: 79, 12: 0, 17: 0, 18: 0 },
  { 2: 95, 3: 53, 9: 14, 10: 18, 18: 0, 19: 0 },
  { 1: 11, 2: 73, 6: 2, 9: 47, 19: 0, 20: 0 },
  { 0: 12, 4: 83, 5: 24, 7: 43, 11: 51, 20: 0, 21: 0 },
  { 5: 94, 7: 59, 10: 70, 11: 72, 21: 0, 22: 0 },
  { 2: 7, 3: 65, 8: 39, 9: 49, 22: 0, 23: 0 },
  { 0: 43, 5: 66, 7: 41, 11: 26, 12: 7, 23: 0 },
];

/** The twelve block rows of the (1056, 528) code. At this rate the standard scales shifts by floor, not modulo. */
export const LDPC_LAYERS: readonly (readonly Circulant[])[] = BASE_MATRIX.map((row) =>
  Object.entries(row).map(([column, shift]) => ({
    column: Number(column),
    shift: Math.floor((shift * LDPC_BLOCK_BITS) / 96),
  })),
);

/** The order of decoding. Neighbours in it share no column, so the processor overlaps their work. */
export const LDPC_SCHEDULE = [0, 2, 4, 11, 6, 8, 10, 1, 3, 5, 7, 9].map((row) => LDPC_LAYERS[row]);
