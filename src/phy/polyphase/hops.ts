// Where and on which channel every symbol is sent. After the preamble come training hops, header hops, and then the
// hops of each codeword.
import { evenShares } from "../../coding/even-shares.js";
import { randomInterleaver } from "../../coding/interleaver.js";
import { LDPC_CODE_BITS } from "../../coding/ldpc-matrix.js";
import { Random } from "../../dsp/random.js";
import { HEADER_BITS } from "../packet.js";
import { QPSK } from "./constellation.js";
import type { Layout } from "./layout.js";
import { type Codeword, codewordsFor } from "./payload-code.js";

/** Symbols on one channel with one time offset. */
export interface Hop {
  /** Where the first symbol's sequence begins, time hop included. */
  readonly startChip: number;
  readonly channel: number;
  /** The known symbols that come first. */
  readonly pilots: Float32Array;
  readonly dataSymbols: number;
}

export interface CodewordHops {
  readonly codeword: Codeword;
  readonly hops: readonly Hop[];
}

/** Short visits to each channel in turn, so that the turning of its carrier shows between them. */
const TRAINING_ROUNDS = 8;
const TRAINING_HOP_SYMBOLS = 16;
export const HEADER_COPIES = 8;

/** Lays hops end to end. Channels come in shuffled rounds, so that a codeword sees as many as it can. */
class HopPlanner {
  readonly #random: Random;
  #round: number[] = [];

  constructor(
    private readonly layout: Layout,
    section: string,
    public endChip: number,
  ) {
    this.#random = new Random(layout.parameters.user, "hops", section);
  }

  next(pilotCount: number, dataSymbols: number): Hop {
    const { parameters, symbolChips } = this.layout;
    if (this.#round.length === 0) this.#round = [...randomInterleaver(parameters.hopChannels, this.#random)];
    const [channel] = this.#round.splice(0, 1);
    const offsetChips = this.#random.integer(symbolChips / 2 + 1);
    const startChip = this.endChip + (parameters.timeHopping ? offsetChips : 0);
    this.endChip += (pilotCount + dataSymbols) * symbolChips;
    // The paper's pilots are all alike. Those would make spectral lines, and echoes of one symbol period.
    return { startChip, channel, pilots: QPSK.map(this.#random.bits(2 * pilotCount)), dataSymbols };
  }
}

export interface OpeningPlan {
  readonly training: readonly Hop[];
  /** One for each copy. */
  readonly header: readonly Hop[];
  readonly endChip: number;
}

export function planOpening(layout: Layout): OpeningPlan {
  const planner = new HopPlanner(layout, "opening", layout.preambleChipCount);
  const trainingHops = TRAINING_ROUNDS * layout.parameters.hopChannels;
  const training = Array.from({ length: trainingHops }, () => planner.next(TRAINING_HOP_SYMBOLS, 0));
  const header = Array.from({ length: HEADER_COPIES }, () => planner.next(0, HEADER_BITS / QPSK.bitsPerSymbol));
  return { training, header, endChip: planner.endChip };
}

export interface PayloadPlan {
  readonly codewords: readonly CodewordHops[];
  readonly endChip: number;
}

/** Packets in a row mostly have one length. */
const lastPlans = new WeakMap<Layout, { key: string; plan: PayloadPlan }>();

/** A shortened codeword has fewer hops, so that the pilots' share stays about the same. */
export function planPayload(layout: Layout, bitCount: number, startChip: number, pilotCount: number): PayloadPlan {
  const key = `${bitCount} ${startChip} ${pilotCount}`;
  const last = lastPlans.get(layout);
  if (last?.key === key) return last.plan;
  const planner = new HopPlanner(layout, "payload", startChip);
  const codewords = codewordsFor(bitCount).map((codeword) => {
    const symbolCount = codeword.sentBits / layout.constellation.bitsPerSymbol;
    const hopCount = Math.ceil((layout.parameters.hopsPerCodeword * codeword.sentBits) / LDPC_CODE_BITS);
    const hops = evenShares(symbolCount, hopCount).map((dataSymbols) => planner.next(pilotCount, dataSymbols));
    return { codeword, hops };
  });
  const plan = { codewords, endChip: planner.endChip };
  lastPlans.set(layout, { key, plan });
  return plan;
}

/** Each hop's pilots, followed by its share of the data symbols. */
export function symbolsByHop(hops: readonly Hop[], data: Float32Array): Float32Array[] {
  let at = 0;
  return hops.map(({ pilots, dataSymbols }) => {
    const symbols = new Float32Array(pilots.length + 2 * dataSymbols);
    symbols.set(pilots);
    symbols.set(data.subarray(at, at + 2 * dataSymbols), pilots.length);
    at += 2 * dataSymbols;
    return symbols;
  });
}
