// The log-MAP equalizer of equalizer-plain.ts, computed on probabilities. A branch is its state with the newest
// symbol put in front, and leads to the state without the oldest; so a vector holds four branches that merge.

// These limits keep every product inside the normal range of an f32.
const LARGEST_DISTANCE: f32 = 40;
const SMALLEST_STATE: f32 = 1e-15;

// Positive floats are ordered like their bits, and integer comparisons are the quicker ones.
function largestLane(x: v128): v128 {
  const pairs = i32x4.max_s(x, v128.shuffle<f32>(x, x, 2, 3, 0, 1));
  return i32x4.max_s(pairs, v128.shuffle<f32>(pairs, pairs, 1, 0, 3, 2));
}

function smallestLane(x: v128): v128 {
  const pairs = i32x4.min_s(x, v128.shuffle<f32>(x, x, 2, 3, 0, 1));
  return i32x4.min_s(pairs, v128.shuffle<f32>(pairs, pairs, 1, 0, 3, 2));
}

function squaredGap(a: v128, b: v128): v128 {
  const gap = f32x4.sub(a, b);
  return f32x4.mul(gap, gap);
}

/** exp(-x) as a power of two times a polynomial. Adding 1.5 × 2²³ rounds, and leaves the power in the low bits. */
function decay(x: v128): v128 {
  const rounder = f32x4.splat(12582912);
  const octaves = f32x4.mul(x, f32x4.splat(-(<f32>Math.LOG2E)));
  const whole = f32x4.add(octaves, rounder);
  const rest = f32x4.sub(octaves, f32x4.sub(whole, rounder));
  let sum = f32x4.add(f32x4.splat(0.24261112), f32x4.mul(rest, f32x4.splat(0.05517167)));
  sum = f32x4.add(f32x4.splat(0.69326099), f32x4.mul(rest, sum));
  sum = f32x4.add(f32x4.splat(0.99992807), f32x4.mul(rest, sum));
  return i32x4.add(sum, i32x4.shl(whole, 23));
}

/**
 * Each branch's likelihood against the best one's, for `stepCount` steps. `expected` holds the four parts of four
 * branches at a time; it is in units of the noise, to which the scales bring the two `outputs` of a step.
 */
export function weighBranches(
  expected: usize,
  outputs: usize,
  firstScale: f32,
  secondScale: f32,
  gammas: usize,
  branchCount: usize,
  stepCount: i32,
): void {
  const bytes = branchCount * 4;
  const scales = f32x4(firstScale, firstScale, secondScale, secondScale);
  const limit = f32x4.splat(LARGEST_DISTANCE);
  for (let step = 0; step < stepCount; step++, outputs += 16, gammas += bytes) {
    const y = f32x4.mul(v128.load(outputs), scales);
    const y0 = v128.shuffle<f32>(y, y, 0, 0, 0, 0);
    const y1 = v128.shuffle<f32>(y, y, 1, 1, 1, 1);
    const y2 = v128.shuffle<f32>(y, y, 2, 2, 2, 2);
    const y3 = v128.shuffle<f32>(y, y, 3, 3, 3, 3);
    let nearest = f32x4.splat(f32.MAX_VALUE);
    for (let at: usize = 0, parts = expected; at < bytes; at += 16, parts += 64) {
      const first = inline.always(f32x4.add(squaredGap(y0, v128.load(parts)), squaredGap(y1, v128.load(parts, 16))));
      const second = inline.always(
        f32x4.add(squaredGap(y2, v128.load(parts, 32)), squaredGap(y3, v128.load(parts, 48))),
      );
      const distance = f32x4.add(first, second);
      v128.store(gammas + at, distance);
      nearest = i32x4.min_s(nearest, distance);
    }
    nearest = inline.always(smallestLane(nearest));
    for (let at: usize = 0; at < bytes; at += 16) {
      const excess = i32x4.min_u(f32x4.sub(v128.load(gammas + at), nearest), limit);
      v128.store(gammas + at, inline.always(decay(excess)));
    }
  }
}

/** Scales the states by about 1 over the largest, whose exponent is negated for that. */
function normalize(states: usize, bytes: usize, largest: v128): void {
  const scale = i32x4.sub(i32x4.splat(0x7f000000), inline.always(largestLane(largest)));
  const floor = f32x4.splat(SMALLEST_STATE);
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(states + at, i32x4.max_s(f32x4.mul(v128.load(states + at), scale), floor));
  }
}

function pairSums(a: v128, b: v128): v128 {
  return f32x4.add(v128.shuffle<f32>(a, b, 0, 2, 4, 6), v128.shuffle<f32>(a, b, 1, 3, 5, 7));
}

function flow(states: usize, stateMask: usize, gammas: usize, branch: usize): v128 {
  return f32x4.mul(v128.load(states + (branch & stateMask)), v128.load(gammas + branch));
}

/**
 * The forward and backward passes, from and to unknown states. `posteriors` gets, for each step, the weights of the
 * four values of the oldest symbol in the state before it. `alphas` has room for one step more, `betas` for two.
 */
export function sweep(
  gammas: usize,
  alphas: usize,
  betas: usize,
  posteriors: usize,
  stateCount: usize,
  stepCount: i32,
): void {
  const bytes = stateCount * 4;
  const mask = bytes - 1;
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(alphas + at, f32x4.splat(1));
    v128.store(betas + at, f32x4.splat(1));
  }
  for (let step = 0; step < stepCount; step++, alphas += bytes, gammas += bytes * 4, posteriors += 16) {
    let largest = f32x4.splat(0);
    for (let at: usize = 0; at < bytes; at += 16) {
      const branch = at * 4;
      const low = inline.always(pairSums(flow(alphas, mask, gammas, branch), flow(alphas, mask, gammas, branch + 16)));
      const high = inline.always(
        pairSums(flow(alphas, mask, gammas, branch + 32), flow(alphas, mask, gammas, branch + 48)),
      );
      const states = inline.always(pairSums(low, high));
      v128.store(alphas + bytes + at, states);
      largest = i32x4.max_s(largest, states);
    }
    inline.always(normalize(alphas + bytes, bytes, largest));
  }
  let after = betas;
  let before = betas + bytes;
  for (let step = 0; step < stepCount; step++) {
    alphas -= bytes;
    gammas -= bytes * 4;
    posteriors -= 16;
    let largest = f32x4.splat(0);
    for (let at: usize = 0; at < bytes; at += 16) {
      let states = f32x4.splat(0);
      for (let branch = at; branch < bytes * 4; branch += bytes) {
        states = f32x4.add(states, f32x4.mul(v128.load(gammas + branch), v128.load32_splat(after + (branch >> 2))));
      }
      v128.store(before + at, states);
      largest = i32x4.max_s(largest, states);
    }
    inline.always(normalize(before, bytes, largest));
    let weights = f32x4.splat(0);
    for (let at: usize = 0; at < bytes; at += 16) {
      weights = f32x4.add(weights, f32x4.mul(v128.load(alphas + at), v128.load(before + at)));
    }
    v128.store(posteriors, weights);
    const spare = after;
    after = before;
    before = spare;
  }
}

/** ln(x) to about 1e-6: a power of two that leaves m within √2 of 1, and the series of 2 atanh((m - 1) / (m + 1)). */
function logarithm(x: v128): v128 {
  const one = f32x4.splat(1);
  const octaves = i32x4.shr_s(i32x4.sub(x, f32x4.splat(<f32>Math.SQRT1_2)), 23);
  const rest = i32x4.sub(x, i32x4.shl(octaves, 23));
  const s = f32x4.div(f32x4.sub(rest, one), f32x4.add(rest, one));
  const square = f32x4.mul(s, s);
  let sum = f32x4.add(f32x4.splat(2.0 / 3), f32x4.mul(square, f32x4.splat(0.4)));
  sum = f32x4.add(f32x4.splat(2), f32x4.mul(square, sum));
  return f32x4.add(f32x4.mul(s, sum), f32x4.mul(f32x4.convert_i32x4_s(octaves), f32x4.splat(<f32>Math.LN2)));
}

/** ln(P(0) / P(1)) of both bits of each symbol, from the weights of its four values. `count` is rounded up to two. */
export function toLlrs(posteriors: usize, llrs: usize, count: usize): void {
  for (const end = llrs + 8 * count; llrs < end; llrs += 16, posteriors += 32) {
    const a = v128.load(posteriors);
    const b = v128.load(posteriors, 16);
    const zeros = f32x4.add(v128.shuffle<f32>(a, b, 0, 0, 4, 4), v128.shuffle<f32>(a, b, 1, 2, 5, 6));
    const ones = f32x4.add(v128.shuffle<f32>(a, b, 2, 1, 6, 5), v128.shuffle<f32>(a, b, 3, 3, 7, 7));
    v128.store(llrs, inline.always(logarithm(f32x4.div(zeros, ones))));
  }
}
