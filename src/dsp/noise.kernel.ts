// Gaussian noise: four xoshiro128+ generators side by side, and Box-Muller with polynomials for log, sin and cos.
// The radius comes from 31 bits, so the tails are right out to 6.6 standard deviations. Each step is a loop of its
// own, so that its constants fit in registers.
import { pinned, pinnedFloat } from "./common.kernel";

function step(x: v128, sum: v128, coefficient: v128): v128 {
  return f32x4.add(f32x4.mul(sum, x), coefficient);
}

/** `state` holds the four words of each of the four generators. */
function drawBits(bits: usize, end: usize, state: usize): void {
  let s0 = v128.load(state);
  let s1 = v128.load(state, 16);
  let s2 = v128.load(state, 32);
  let s3 = v128.load(state, 48);
  for (; bits < end; bits += 16) {
    v128.store(bits, i32x4.add(s0, s3));
    const shifted = i32x4.shl(s1, 9);
    s2 = v128.xor(s2, s0);
    s3 = v128.xor(s3, s1);
    s1 = v128.xor(s1, s2);
    s0 = v128.xor(s0, s3);
    s2 = v128.xor(s2, shifted);
    s3 = v128.or(i32x4.shl(s3, 11), i32x4.shr_u(s3, 21));
  }
  v128.store(state, s0);
  v128.store(state, s1, 16);
  v128.store(state, s2, 32);
  v128.store(state, s3, 48);
}

/** Turns the first vector of each pair into `deviation` √(-2 ln(k / 2^31)), where k is its top 31 bits plus a half. */
function toRadii(bits: usize, end: usize, deviation: f32): void {
  const half = pinnedFloat(0.5);
  const one = pinnedFloat(1);
  // √½ 2^31, as bits.
  const pivot = pinned(i32x4.splat(0x4eb504f3));
  const rootOfHalf = pinned(i32x4.splat(0x3f3504f3));
  const mantissa = pinned(i32x4.splat(0x007fffff));
  const perOctave = pinnedFloat(<f32>(-2 * Math.LN2));
  const c7 = pinnedFloat(-4.0 / 7);
  const c5 = pinnedFloat(-4.0 / 5);
  const c3 = pinnedFloat(-4.0 / 3);
  const c1 = pinnedFloat(-4);
  const scale = pinnedFloat(deviation);
  for (; bits < end; bits += 32) {
    // Split k / 2^31 into 2^exponent × m, with m between √½ and √2; then ln m = 2 atanh((m - 1) / (m + 1)).
    const offset = i32x4.sub(f32x4.add(f32x4.convert_i32x4_s(i32x4.shr_u(v128.load(bits), 1)), half), pivot);
    const exponent = f32x4.convert_i32x4_s(i32x4.shr_s(offset, 23));
    const m = i32x4.add(v128.and(offset, mantissa), rootOfHalf);
    const s = f32x4.div(f32x4.sub(m, one), f32x4.add(m, one));
    const s2 = f32x4.mul(s, s);
    const series = step(s2, step(s2, step(s2, c7, c5), c3), c1);
    v128.store(bits, f32x4.mul(f32x4.sqrt(f32x4.add(f32x4.mul(s, series), f32x4.mul(exponent, perOctave))), scale));
  }
}

/** The top bit of the second vector of each pair picks the half plane, and the rest an angle within ±π/2. */
function addTurned(pairs: usize, end: usize, samples: usize): void {
  const topBit = pinned(i32x4.splat(0x80000000));
  const unitRad = pinnedFloat(<f32>(Math.PI / 4294967296.0));
  const s7 = pinnedFloat(-1.8363654e-4);
  const s5 = pinnedFloat(8.3063252e-3);
  const s3 = pinnedFloat(-0.16664828);
  const s1 = pinnedFloat(0.99999662);
  const c6 = pinnedFloat(-1.2712095e-3);
  const c4 = pinnedFloat(4.1487748e-2);
  const c2 = pinnedFloat(-0.49991244);
  const c0 = pinnedFloat(0.9999933);
  for (; pairs < end; pairs += 32, samples += 32) {
    const radius = v128.load(pairs);
    const bits = v128.load(pairs, 16);
    const x = f32x4.mul(f32x4.convert_i32x4_s(i32x4.shl(bits, 1)), unitRad);
    const x2 = f32x4.mul(x, x);
    const cosine = v128.xor(step(x2, step(x2, step(x2, c6, c4), c2), c0), v128.and(bits, topBit));
    v128.store(samples, f32x4.add(v128.load(samples), f32x4.mul(radius, cosine)));
    const sine = f32x4.mul(step(x2, step(x2, step(x2, s7, s5), s3), s1), x);
    v128.store(samples, f32x4.add(v128.load(samples, 16), f32x4.mul(radius, sine)), 16);
  }
}

/** Adds noise to `count` floats, rounded up to eight. `work` is as long. */
export function addNoise(samples: usize, count: usize, deviation: f32, state: usize, work: usize): void {
  const end = work + 4 * ((count + 7) & ~7);
  drawBits(work, end, state);
  toRadii(work, end, deviation);
  addTurned(work, end, samples);
}
