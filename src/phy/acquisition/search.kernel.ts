// The inner loops of the search for a preamble.
import { realSigns, swapped } from "../../dsp/common.kernel";

/** The product of two complex doubles. */
function times(a: v128, b: v128): v128 {
  const re = f64x2.extract_lane(b, 0);
  const im = f64x2.extract_lane(b, 1);
  return f64x2.add(f64x2.mul(a, f64x2.splat(re)), f64x2.mul(v128.shuffle<f64>(a, a, 1, 0), f64x2(-im, im)));
}

function powers(low: v128, high: v128): v128 {
  const lowSquares = f32x4.mul(low, low);
  const highSquares = f32x4.mul(high, high);
  return f32x4.add(
    v128.shuffle<f32>(lowSquares, highSquares, 0, 2, 4, 6),
    v128.shuffle<f32>(lowSquares, highSquares, 1, 3, 5, 7),
  );
}

/**
 * up[n] = |Σ y[n + k period] exp(-jθk)|², and down[n] the same for -θ. `turns` is room for `count` complex values.
 * The period is rounded up to four samples, so every buffer has that much room.
 */
export function foldPowers(
  y: usize,
  period: usize,
  count: usize,
  stepRad: f64,
  turns: usize,
  up: usize,
  down: usize,
): void {
  const step = f64x2(Math.cos(stepRad), Math.sin(stepRad));
  let turn = f64x2(1, 0);
  for (let k: usize = 0; k < count; k++, turn = times(turn, step)) {
    v128.store64_lane(turns + 8 * k, f32x4.demote_f64x2_zero(turn), 0);
  }
  const signs = realSigns();
  for (let n: usize = 0; n < period; n += 4) {
    let cosLow = f32x4.splat(0);
    let cosHigh = cosLow;
    let sinLow = cosLow;
    let sinHigh = cosLow;
    let at = y + 8 * n;
    for (let k: usize = 0; k < count; k++, at += 8 * period) {
      const cos = v128.load32_splat(turns + 8 * k);
      const sin = v128.load32_splat(turns + 8 * k, 4);
      const low = v128.load(at);
      const high = v128.load(at, 16);
      cosLow = f32x4.add(cosLow, f32x4.mul(low, cos));
      cosHigh = f32x4.add(cosHigh, f32x4.mul(high, cos));
      sinLow = f32x4.add(sinLow, f32x4.mul(low, sin));
      sinHigh = f32x4.add(sinHigh, f32x4.mul(high, sin));
    }
    // j times the sums of sines.
    const low = v128.xor(swapped(sinLow), signs);
    const high = v128.xor(swapped(sinHigh), signs);
    v128.store(down + 4 * n, inline.always(powers(f32x4.add(cosLow, low), f32x4.add(cosHigh, high))));
    v128.store(up + 4 * n, inline.always(powers(f32x4.sub(cosLow, low), f32x4.sub(cosHigh, high))));
  }
}

/** Of `count` floats that are not negative, rounded up to four. */
export function largest(values: usize, count: usize): f32 {
  let most = f32x4.splat(0);
  for (const end = values + 4 * count; values < end; values += 16) most = f32x4.pmax(most, v128.load(values));
  most = f32x4.pmax(most, swapped(most));
  return max(f32x4.extract_lane(most, 0), f32x4.extract_lane(most, 2));
}

/** turned[k] = series[k] exp(-j `stepRad` k), in complex doubles. */
export function derotate(series: usize, count: usize, stepRad: f64, turned: usize): void {
  const step = f64x2(Math.cos(stepRad), -Math.sin(stepRad));
  let turn = f64x2(1, 0);
  for (let at: usize = 0; at < 16 * count; at += 16) {
    v128.store(turned + at, inline.always(times(v128.load(series + at), turn)));
    turn = inline.always(times(turn, step));
  }
}

/** scores[start] = |Σ signs[k] series[start + k]|², in doubles. The first `syncCount` of the `count` signs are 1. */
export function matchSigns(
  series: usize,
  startCount: usize,
  signs: usize,
  syncCount: usize,
  count: usize,
  scores: usize,
): void {
  let repeats = f64x2.splat(0);
  for (let k: usize = 0; k < syncCount; k++) repeats = f64x2.add(repeats, v128.load(series + 16 * k));
  for (const end = scores + 8 * startCount; scores < end; scores += 8, series += 16) {
    let sum = repeats;
    for (let k = syncCount; k < count; k++) {
      sum = f64x2.add(sum, f64x2.mul(v128.load(series + 16 * k), v128.load64_splat(signs + 8 * k)));
    }
    const squares = f64x2.mul(sum, sum);
    store<f64>(scores, f64x2.extract_lane(squares, 0) + f64x2.extract_lane(squares, 1));
    repeats = f64x2.add(repeats, f64x2.sub(v128.load(series + 16 * syncCount), v128.load(series)));
  }
}
