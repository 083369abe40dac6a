import { lazyKernel } from "../dsp/kernel.js";
import { LDPC_CODE_BITS, LDPC_DATA_BITS, LDPC_LAYERS, LDPC_SCHEDULE, LDPC_BLOCK_BITS as Z } from "./ldpc-matrix.js";

interface LdpcExports {
  decode(
    llrs: number,
    bits: number,
    maxIterations: number,
    inputs: number,
    checks: number,
    columns: number,
    records: number,
    edgeCount: number,
    work: number,
  ): number;
}

export interface LdpcDecoding {
  /** The whole codeword, one bit in each byte; the data bits come first. */
  readonly bits: Uint8Array;
  readonly iterations: number;
  /** Whether every parity check holds. */
  readonly converged: boolean;
}

const DATA_COLUMNS = LDPC_DATA_BITS / Z;
const COLUMNS = LDPC_CODE_BITS / Z;

function addRotated(sum: Uint8Array, at: number, bits: Uint8Array, from: number, shift: number): void {
  for (let r = 0; r < Z - shift; r++) sum[at + r] ^= bits[from + r + shift];
  for (let r = Z - shift; r < Z; r++) sum[at + r] ^= bits[from + r + shift - Z];
}

/** The WiMAX (1056, 528) codeword: the data bits, then their parity. Missing data bits count as zeros. */
export function encodeLdpc(data: Uint8Array): Uint8Array {
  if (data.length > LDPC_DATA_BITS)
    throw new RangeError(`A codeword holds ${LDPC_DATA_BITS} bits, not ${data.length}.`);
  const word = new Uint8Array(LDPC_CODE_BITS);
  word.set(data);
  const sums = new Uint8Array(LDPC_DATA_BITS);
  // In the sum of all block rows the parity blocks cancel, but for the first.
  LDPC_LAYERS.forEach((layer, row) => {
    for (const { column, shift } of layer)
      if (column < DATA_COLUMNS) addRotated(sums, row * Z, word, column * Z, shift);
    addRotated(word, LDPC_DATA_BITS, sums, row * Z, 0);
  });
  // Each row then has one unknown block, on the staircase.
  LDPC_LAYERS.slice(0, -1).forEach((layer, row) => {
    const unknown = DATA_COLUMNS + 1 + row;
    addRotated(word, unknown * Z, sums, row * Z, 0);
    for (const { column, shift } of layer) {
      if (column >= DATA_COLUMNS && column !== unknown) addRotated(word, unknown * Z, word, column * Z, shift);
    }
  });
  return word;
}

// The kernel's layout, which ldpc.kernel.ts describes.
const EDGE_BYTES = 288;
const ROW_WORDS = 8;

type Decoder = (llrs: Float32Array, maxIterations: number, into: Uint8Array) => number;

function loadDecoder(): Decoder {
  const kernel = lazyKernel<LdpcExports>("ldpc")();
  const edges = LDPC_SCHEDULE.flat();
  const tableBytes = 4 * ROW_WORDS * LDPC_SCHEDULE.length;
  const [llrsAt, bitsAt, inputs, checks, columns, records, work] = kernel.scratch(
    4 * LDPC_CODE_BITS,
    LDPC_CODE_BITS + 16,
    tableBytes,
    tableBytes,
    8 * COLUMNS,
    EDGE_BYTES * edges.length,
    EDGE_BYTES * COLUMNS,
  );
  const words = new Uint32Array(kernel.buffer);
  const lastEdgeOf = (column: number, before = edges.length): number =>
    edges.findLastIndex((edge, index) => edge.column === column && index < before);
  const addressIn = (writer: number, shift: number): number =>
    records + writer * EDGE_BYTES + 2 * ((shift - edges[writer].shift + Z) % Z);

  let edge = 0;
  LDPC_SCHEDULE.forEach((layer, row) => {
    const [inputRow, checkRow] = [inputs / 4 + row * ROW_WORDS, checks / 4 + row * ROW_WORDS];
    words[inputRow] = words[checkRow] = layer.length;
    layer.forEach(({ column, shift }, k) => {
      const earlier = lastEdgeOf(column, edge++);
      words[inputRow + 1 + k] = addressIn(earlier >= 0 ? earlier : lastEdgeOf(column), shift);
      words[checkRow + 1 + k] = addressIn(lastEdgeOf(column), shift);
    });
  });
  for (let column = 0; column < COLUMNS; column++) {
    const last = lastEdgeOf(column);
    words.set([records + last * EDGE_BYTES, 2 * edges[last].shift], columns / 4 + 2 * column);
  }

  const [input, output] = [kernel.floats(llrsAt, LDPC_CODE_BITS), kernel.bytes(bitsAt, LDPC_CODE_BITS)];
  const { decode } = kernel.exports;
  return (llrs, maxIterations, into) => {
    input.set(llrs);
    const result = decode(llrsAt, bitsAt, maxIterations, inputs, checks, columns, records, edges.length, work);
    into.set(output);
    return result;
  };
}

let decoder: Decoder | undefined;

/**
 * Layered belief propagation that stops once every check holds. `llrs` are ln(P(0) / P(1)) at their true scale;
 * ±Infinity marks a known bit, and NaN an unknown one.
 */
export function decodeLdpc(
  llrs: Float32Array,
  maxIterations = 100,
  into: Uint8Array = new Uint8Array(LDPC_CODE_BITS),
): LdpcDecoding {
  if (llrs.length !== LDPC_CODE_BITS || !(maxIterations >= 1)) {
    throw new RangeError(`Decoding takes ${LDPC_CODE_BITS} soft values and at least one iteration.`);
  }
  decoder ??= loadDecoder();
  const result = decoder(llrs, maxIterations, into);
  return { bits: into, iterations: Math.abs(result), converged: result >= 0 };
}
