import { shiftRegisterBits } from "../../coding/bits.js";

export const FRAMES = 5;
export const CHIPS_PER_FRAME = 5;
export const CHIPS_PER_SYMBOL = FRAMES * CHIPS_PER_FRAME;

/** The pulses of one symbol: the chips that they lie in, in ascending order, and their signed amplitudes. */
export interface HoppingCode {
  readonly chips: readonly number[];
  readonly weights: readonly number[];
}

/** One for each user, from `uwbench design code`. They are part of the air format. */
export const FLAT_CODES: readonly HoppingCode[] = [
  { chips: [0, 5, 10, 15, 20], weights: [1, 2, 2, -2, 1] },
  { chips: [4, 8, 12, 16, 20], weights: [2, 3, 3, -3, 3] },
  { chips: [3, 9, 12, 15, 21], weights: [1, 3, 3, -3, -1] },
  { chips: [4, 6, 13, 15, 20], weights: [1, -3, -3, -1, 1] },
  { chips: [0, 8, 12, 16, 20], weights: [2, 3, -3, -3, 1] },
  { chips: [3, 9, 12, 15, 24], weights: [2, 2, -3, -3, -3] },
  { chips: [1, 7, 13, 15, 21], weights: [1, -2, 1, -3, -3] },
  { chips: [3, 5, 13, 15, 23], weights: [1, -2, -2, -3, 1] },
  { chips: [0, 8, 14, 16, 22], weights: [2, -2, -3, 1, -2] },
  { chips: [2, 8, 11, 17, 20], weights: [1, 3, -2, 2, 2] },
  { chips: [2, 9, 13, 16, 20], weights: [1, 2, 3, 1, -3] },
  { chips: [1, 6, 10, 15, 24], weights: [3, -1, -3, -2, -1] },
  { chips: [1, 6, 10, 15, 24], weights: [3, 1, -3, 2, 1] },
  { chips: [3, 5, 13, 15, 21], weights: [1, -2, 3, 3, 1] },
  { chips: [3, 5, 13, 15, 23], weights: [1, 2, -2, 3, 1] },
  { chips: [4, 8, 12, 16, 20], weights: [3, -3, -1, -3, -2] },
  { chips: [2, 6, 10, 16, 20], weights: [1, 3, 2, -3, 3] },
  { chips: [3, 5, 13, 15, 23], weights: [1, 2, 2, -2, 1] },
];

/** The code of Fig. 5. Fig. 4 has the same chips with equal weights. */
export const PAPER_CODE: HoppingCode = { chips: [0, 8, 12, 17, 23], weights: [-0.5, 0.5, 0.5, -0.5, 1.5] };

export const TRAINING_SYMBOLS = 511;
/** Each of these decimations of an m-sequence of 511 is another m-sequence. */
const DECIMATIONS = [1, 3, 5, 9, 11, 13, 15, 17, 19, 23, 25, 27, 29, 31, 37, 39, 41, 43];

/** A user's m-sequence as 1 and -1. The second stream's is half a period on, further than any echo. */
export function trainingSequence(user: number, stream: number): Float32Array {
  const bits = shiftRegisterBits([9, 5], 1, TRAINING_SYMBOLS);
  return Float32Array.from(bits, (_, k) => 1 - 2 * bits[((k + 256 * stream) * DECIMATIONS[user]) % TRAINING_SYMBOLS]);
}
