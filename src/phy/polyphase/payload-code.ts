// Any number of bytes in codewords of the (1056, 528) code. They are shared out evenly, and what a codeword then
// lacks is zeros that are not sent.
import { evenShares } from "../../coding/even-shares.js";
import { randomInterleaver } from "../../coding/interleaver.js";
import { decodeLdpc, encodeLdpc } from "../../coding/ldpc.js";
import { LDPC_BLOCK_BITS, LDPC_CODE_BITS, LDPC_DATA_BITS } from "../../coding/ldpc-matrix.js";
import { Random } from "../../dsp/random.js";

const BLOCKS = LDPC_DATA_BITS / LDPC_BLOCK_BITS;
/** A lower rate would work at an SNR at which the channel can no longer be tracked. */
const MOST_PARITY_PER_DATA_BIT = 3;

/** The first bits go to the block columns with six checks, which keep a short word's distance up. */
const COLUMN_GROUPS = [
  [2, 5, 7, 9, 11],
  [0, 1, 3, 4, 6, 8, 10],
];
const DATA_PLACES = COLUMN_GROUPS.flatMap((columns) =>
  Array.from({ length: LDPC_BLOCK_BITS }, (_, row) => columns.map((column) => column * LDPC_BLOCK_BITS + row)).flat(),
);

/** Evenly along the chains of the parity staircase, so that the bits left out are never far from one that is sent. */
function parityPlaces(count: number): number[] {
  return Array.from({ length: count }, (_, k) => {
    const link = Math.floor((k * LDPC_DATA_BITS) / count);
    return LDPC_DATA_BITS + (link % BLOCKS) * LDPC_BLOCK_BITS + Math.floor(link / BLOCKS);
  });
}

export interface CodewordDecoding {
  readonly data: Uint8Array;
  /** The bits as they were sent, if the decoder is right. */
  readonly sent: Uint8Array;
  readonly iterations: number;
  readonly converged: boolean;
}

function picked(word: Uint8Array, places: Int32Array): Uint8Array {
  const bits = new Uint8Array(places.length);
  for (let i = 0; i < bits.length; i++) bits[i] = word[places[i]];
  return bits;
}

/** The code, shortened to `dataBits` and interleaved. */
export class Codeword {
  readonly sentBits: number;
  readonly #dataPlaces: Int32Array;
  readonly #sentPlaces: Int32Array;

  constructor(readonly dataBits: number) {
    this.#dataPlaces = Int32Array.from(DATA_PLACES.slice(0, dataBits));
    const parity = parityPlaces(Math.min(MOST_PARITY_PER_DATA_BIT * dataBits, LDPC_DATA_BITS));
    const places = [...this.#dataPlaces, ...parity];
    this.sentBits = places.length;
    this.#sentPlaces = randomInterleaver(places.length, new Random(dataBits, "polyphase")).map((i) => places[i]);
  }

  encode(data: Uint8Array): Uint8Array {
    const full = new Uint8Array(LDPC_DATA_BITS);
    for (let i = 0; i < data.length; i++) full[this.#dataPlaces[i]] = data[i];
    return picked(encodeLdpc(full), this.#sentPlaces);
  }

  decode(llrs: Float32Array, maxIterations: number): CodewordDecoding {
    const full = new Float32Array(LDPC_CODE_BITS).fill(Number.POSITIVE_INFINITY, 0, LDPC_DATA_BITS);
    for (let i = 0; i < llrs.length; i++) full[this.#sentPlaces[i]] = llrs[i];
    const { bits, iterations, converged } = decodeLdpc(full, maxIterations);
    return { data: picked(bits, this.#dataPlaces), sent: picked(bits, this.#sentPlaces), iterations, converged };
  }
}

const bySize: Codeword[] = [];

/** The codewords that carry `bitCount` bits, a multiple of 8. */
export function codewordsFor(bitCount: number): Codeword[] {
  return evenShares(bitCount / 8, Math.ceil(bitCount / LDPC_DATA_BITS)).map((byteCount) => {
    bySize[byteCount] ??= new Codeword(8 * byteCount);
    return bySize[byteCount];
  });
}
