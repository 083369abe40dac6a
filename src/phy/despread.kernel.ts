// Adds up runs of complex samples: the frames of a symbol, or the periods of a preamble. Run k begins `starts`[k]
// samples after `samples`, and lengths are rounded up to four samples.
import { realSigns, sumOfLanes, swapped } from "../dsp/common.kernel";

/** sum[n] = Σ weights[k] × run k[n], with complex weights. */
export function despread(samples: usize, starts: usize, weights: usize, count: usize, sum: usize, length: usize): void {
  const signs = realSigns();
  for (let at: usize = 0; at < 8 * length; at += 32) {
    let straightLow = f32x4.splat(0);
    let straightHigh = straightLow;
    let crossedLow = straightLow;
    let crossedHigh = straightLow;
    for (let k: usize = 0; k < count; k++) {
      const from = samples + at + 8 * load<i32>(starts + 4 * k);
      const re = v128.load32_splat(weights + 8 * k);
      const im = v128.load32_splat(weights + 8 * k, 4);
      const low = v128.load(from);
      const high = v128.load(from, 16);
      straightLow = f32x4.add(straightLow, f32x4.mul(low, re));
      straightHigh = f32x4.add(straightHigh, f32x4.mul(high, re));
      crossedLow = f32x4.add(crossedLow, f32x4.mul(low, im));
      crossedHigh = f32x4.add(crossedHigh, f32x4.mul(high, im));
    }
    v128.store(sum + at, f32x4.add(straightLow, v128.xor(swapped(crossedLow), signs)));
    v128.store(sum + at, f32x4.add(straightHigh, v128.xor(swapped(crossedHigh), signs)), 16);
  }
}

/** Σ |run k[n] - mean[n]|², for an even `length`. */
export function scatter(samples: usize, starts: usize, count: usize, mean: usize, length: usize): f64 {
  let total = 0.0;
  for (let k: usize = 0; k < count; k++) {
    const run = samples + 8 * load<i32>(starts + 4 * k);
    let squares = f32x4.splat(0);
    for (let at: usize = 0; at < 8 * length; at += 16) {
      const error = f32x4.sub(v128.load(run + at), v128.load(mean + at));
      squares = f32x4.add(squares, f32x4.mul(error, error));
    }
    total += sumOfLanes(squares);
  }
  return total;
}
