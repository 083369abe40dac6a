import { decidedBits } from "../../coding/bits.js";
import { evenShares } from "../../coding/even-shares.js";
import {
  deinterleave,
  type Interleaver,
  interleave,
  randomInterleaver,
  spreadInterleaver,
} from "../../coding/interleaver.js";
import { TurboCode, turboCodedBitCount } from "../../coding/turbo.js";
import { Random } from "../../dsp/random.js";

/** What stands between the payload's bits and the channel's. */
export interface PayloadCode {
  channelBitCount(dataBitCount: number): number;
  encode(bits: Uint8Array): Uint8Array;
  /** From ln(P(0) / P(1)) of each channel bit. Any beyond the last are ignored. */
  decode(llrs: Float32Array, dataBitCount: number): Uint8Array;
}

export const UNCODED: PayloadCode = {
  channelBitCount: (dataBitCount) => dataBitCount,
  encode: (bits) => bits,
  decode: (llrs, dataBitCount) => decidedBits(llrs.subarray(0, dataBitCount)),
};

const LONGEST_BLOCK_BITS = 4098;
/** Once every bit is this sure, further iterations change no decision. */
const SURE_LLR = 14;
const MOST_CACHED_BLOCKS = 32;

interface Block {
  readonly code: TurboCode;
  readonly channelOrder: Interleaver;
}

const blocks = new Map<number, Block>();

/** The seeds are part of the waveform: changing one makes every recording unreadable. */
function blockOf(bitCount: number): Block {
  let block = blocks.get(bitCount);
  if (!block) {
    const code = new TurboCode(spreadInterleaver(bitCount, new Random(bitCount, "qpsk-tr", "turbo")), "1/2");
    block = { code, channelOrder: randomInterleaver(code.codedBitCount, new Random(bitCount, "qpsk-tr", "channel")) };
    if (blocks.size >= MOST_CACHED_BLOCKS) blocks.clear();
    blocks.set(bitCount, block);
  }
  return block;
}

/** As few blocks as hold the bits, all alike in length to a bit: a short last block would be the weak one. */
export function blockLengths(dataBitCount: number): number[] {
  return evenShares(dataBitCount, Math.ceil(dataBitCount / LONGEST_BLOCK_BITS));
}

/** The paper's rate-1/2 turbo code, with a channel interleaver over each block. */
export function turboPayloadCode(iterations: number): PayloadCode {
  const channelBitCount = (dataBitCount: number): number =>
    blockLengths(dataBitCount).reduce((sum, length) => sum + turboCodedBitCount(length, "1/2"), 0);
  return {
    channelBitCount,
    encode(bits) {
      const coded = new Uint8Array(channelBitCount(bits.length));
      let [from, to] = [0, 0];
      for (const length of blockLengths(bits.length)) {
        const { code, channelOrder } = blockOf(length);
        coded.set(interleave(code.encode(bits.subarray(from, from + length)), channelOrder), to);
        from += length;
        to += code.codedBitCount;
      }
      return coded;
    },
    decode(llrs, dataBitCount) {
      const bits = new Uint8Array(dataBitCount);
      let [from, to] = [0, 0];
      for (const length of blockLengths(dataBitCount)) {
        const { code, channelOrder } = blockOf(length);
        const codeword = deinterleave(llrs.subarray(from, from + code.codedBitCount), channelOrder);
        bits.set(code.decode(codeword, iterations, SURE_LLR), to);
        from += code.codedBitCount;
        to += length;
      }
      return bits;
    },
  };
}
