import { lazyKernel } from "../dsp/kernel.js";
import type { Interleaver } from "./interleaver.js";

interface TurboExports {
  toRatios(values: number, byteCount: number): void;
  decode(
    ratios: number,
    links: number,
    data: number,
    extrinsic: number,
    alphas: number,
    rows: number,
    iterations: number,
    sureRatio: number,
  ): void;
}

const turboKernel = lazyKernel<TurboExports>("turbo");

const LANES = 4;
/** Steps that bring an encoder back to state 0. */
const TAIL_STEPS = 2;
/** Stands for the place of a bit that is not sent. */
export const PUNCTURED = -1;

type TurboRate = "1/2" | "1/3";

/** For each step of one encoder, tail included, the places of its two bits in the codeword. */
export interface ConstituentLayout {
  readonly systematic: Int32Array;
  readonly parity: Int32Array;
}

/** Each data bit is followed by its parity: both encoders' at rate 1/3, theirs in turn at rate 1/2. Tails come last. */
function layoutOf(order: Interleaver, rate: TurboRate, encoder: 0 | 1): ConstituentLayout {
  const stride = rate === "1/2" ? 2 : 3;
  const systematic = new Int32Array(order.length + TAIL_STEPS);
  const parity = new Int32Array(order.length + TAIL_STEPS);
  for (let step = 0; step < order.length; step++) {
    systematic[step] = stride * (encoder ? order[step] : step);
    if (rate === "1/3") parity[step] = 3 * step + 1 + encoder;
    else parity[step] = step % 2 === encoder ? 2 * step + 1 : PUNCTURED;
  }
  for (let step = 0; step < TAIL_STEPS; step++) {
    systematic[order.length + step] = stride * order.length + 2 * (TAIL_STEPS * encoder + step);
    parity[order.length + step] = systematic[order.length + step] + 1;
  }
  return { systematic, parity };
}

export function turboCodedBitCount(dataBitCount: number, rate: TurboRate): number {
  return dataBitCount * (rate === "1/2" ? 2 : 3) + 4 * TAIL_STEPS;
}

/** Two terminated four-state recursive encoders in parallel, with feedback 7 and forward 5 (octal). */
export class TurboCode {
  readonly interleaver: Interleaver;
  readonly codedBitCount: number;
  readonly layouts: readonly [ConstituentLayout, ConstituentLayout];
  readonly #rows: number;
  /** Where each step lies in the kernel's rows. */
  readonly #slots: Int32Array;
  readonly #links: Uint32Array;

  /** The interleaver's length is the number of data bits. */
  constructor(interleaver: Interleaver, rate: TurboRate) {
    this.interleaver = interleaver;
    this.codedBitCount = turboCodedBitCount(interleaver.length, rate);
    this.layouts = [layoutOf(interleaver, rate, 0), layoutOf(interleaver, rate, 1)];
    const rows = Math.ceil((interleaver.length + TAIL_STEPS) / LANES);
    const slots = new Int32Array(LANES * rows);
    for (let step = 0; step < slots.length; step++) slots[step] = LANES * (step % rows) + Math.floor(step / rows);
    this.#links = new Uint32Array(2 * slots.length).fill(4 * slots.length);
    for (let step = 0; step < interleaver.length; step++) {
      this.#links[slots[interleaver[step]]] = 4 * slots[step];
      this.#links[slots.length + slots[step]] = 4 * slots[interleaver[step]];
    }
    this.#rows = rows;
    this.#slots = slots;
  }

  /** Bits are 0 or 1, one in each byte. */
  encode(bits: Uint8Array): Uint8Array {
    const { interleaver } = this;
    if (bits.length !== interleaver.length) {
      throw new RangeError(`This turbo code takes ${interleaver.length} bits, not ${bits.length}.`);
    }
    const codeword = new Uint8Array(this.codedBitCount);
    this.layouts.forEach(({ systematic, parity }, encoder) => {
      let newer = 0;
      let older = 0;
      for (let step = 0; step < systematic.length; step++) {
        const feedback = newer ^ older;
        const bit = step < bits.length ? bits[encoder ? interleaver[step] : step] : feedback;
        codeword[systematic[step]] = bit;
        if (parity[step] !== PUNCTURED) codeword[parity[step]] = bit ^ feedback ^ older;
        older = newer;
        newer = bit ^ feedback;
      }
    });
    return codeword;
  }

  /** The data bits, from ln(P(0) / P(1)) of each bit of the codeword. It stops once every LLR is past ±`sureLlr`. */
  decode(llrs: Float32Array, iterations: number, sureLlr = Number.POSITIVE_INFINITY): Uint8Array {
    const ratios = this.#posteriorRatios(llrs, iterations, sureLlr);
    const { interleaver } = this;
    const slots = this.#slots;
    const bits = new Uint8Array(interleaver.length);
    for (let step = 0; step < bits.length; step++) bits[interleaver[step]] = Number(ratios[slots[step]] > 1);
    return bits;
  }

  /** The a-posteriori LLRs of the data bits, whose signs `decode` gives. They level off beyond about ±25. */
  decodeSoft(llrs: Float32Array, iterations: number): Float32Array {
    const ratios = this.#posteriorRatios(llrs, iterations, Number.POSITIVE_INFINITY);
    const posteriors = new Float32Array(this.interleaver.length);
    this.interleaver.forEach((place, step) => {
      posteriors[place] = -Math.log(ratios[this.#slots[step]]);
    });
    return posteriors;
  }

  #posteriorRatios(llrs: Float32Array, iterations: number, sureLlr: number): Float32Array {
    if (llrs.length !== this.codedBitCount) {
      throw new RangeError(`This turbo code has ${this.codedBitCount} coded bits, not ${llrs.length}.`);
    }
    const kernel = turboKernel();
    const slots = this.#slots;
    const count = slots.length;
    const bytes = 4 * count;
    const [ratios, links, data, extrinsic, alphas] = kernel.scratch(4 * bytes, 2 * bytes, bytes, bytes + 16, 4 * bytes);
    new Uint32Array(kernel.buffer, links, 2 * count).set(this.#links);
    this.layouts
      .flatMap(({ systematic, parity }) => [systematic, parity])
      .forEach((places, part) => {
        const rows = kernel.floats(ratios + part * bytes, count);
        for (let step = 0; step < places.length; step++) {
          rows[slots[step]] = places[step] === PUNCTURED ? 0 : llrs[places[step]];
        }
        // Steps that only fill the last lane are certain zeros, which keep the encoder in state 0.
        for (let step = places.length; step < count; step++) rows[slots[step]] = Number.POSITIVE_INFINITY;
      });
    kernel.exports.toRatios(ratios, 4 * bytes);
    kernel.exports.decode(ratios, links, data, extrinsic, alphas, this.#rows, iterations, Math.exp(sureLlr));
    return kernel.floats(data, count);
  }
}
