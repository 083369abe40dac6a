import type { Random } from "../dsp/random.js";

/** A permutation: place `i` of the output takes place `order[i]` of the input. */
export type Interleaver = Int32Array;

type Values = Uint8Array | Float32Array;

export function interleave<T extends Values>(values: T, order: Interleaver): T {
  const result = values.slice() as T;
  for (let i = 0; i < order.length; i++) result[i] = values[order[i]];
  return result;
}

export function deinterleave<T extends Values>(values: T, order: Interleaver): T {
  const result = values.slice() as T;
  for (let i = 0; i < order.length; i++) result[order[i]] = values[i];
  return result;
}

/** Shuffles among the places that are a multiple of `stride` apart. */
function shuffled(length: number, stride: number, random: Random): Interleaver {
  const order = new Int32Array(length);
  for (let i = 0; i < length; i++) {
    const other = i - stride * random.integer(Math.floor(i / stride) + 1);
    order[i] = order[other];
    order[other] = i;
  }
  return order;
}

/** Every permutation is equally likely. */
export function randomInterleaver(length: number, random: Random): Interleaver {
  return shuffled(length, 1, random);
}

/** Rearranges `order` until it has this spread. False if it met a dead end. */
function spreadOut(order: Interleaver, spread: number): boolean {
  const { length } = order;
  // For each value, how many of the last `spread` places hold one too near to it.
  const nearCounts = new Uint8Array(length + 2 * spread);
  const mark = (value: number, change: number): void => {
    for (let at = value; at <= value + 2 * spread; at++) nearCounts[at] += change;
  };
  const isFree = (value: number): boolean => nearCounts[value + spread] === 0;
  const fitsAt = (place: number, value: number): boolean => {
    for (let at = Math.max(place - spread, 0); at <= place + spread; at++) {
      if (at !== place && Math.abs(order[at] - value) <= spread) return false;
    }
    return true;
  };
  for (let place = 0; place < length; place++) {
    let other = place;
    while (other < length && !isFree(order[other])) other += 2;
    if (other >= length) {
      // No unused value fits here, so trade with a place that is already settled.
      other = place % 2;
      while (other < place - spread && !(isFree(order[other]) && fitsAt(other, order[place]))) other += 2;
      if (other >= place - spread) return false;
    }
    const value = order[other];
    order[other] = order[place];
    order[place] = value;
    mark(value, 1);
    if (place >= spread) mark(order[place - spread], -1);
  }
  return true;
}

/**
 * An S-random interleaver for turbo codes: places within S of each other take values more than S apart, which
 * removes the lightest codewords. S is √length / 2, or the nearest below it that can be met. Even places take even
 * values, so that alternate puncturing leaves every data bit one parity bit.
 */
export function spreadInterleaver(length: number, random: Random): Interleaver {
  for (let spread = Math.floor(Math.sqrt(length) / 2); ; spread--) {
    const order = shuffled(length, 2, random);
    if (spreadOut(order, spread)) return order;
  }
}
