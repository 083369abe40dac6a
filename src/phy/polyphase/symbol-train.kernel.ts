// Two sums over a train of `count` symbols, whose windows begin `stride` bytes apart. Samples are interleaved
// complex, and a window's length in bytes is a multiple of 32.
import { swapped } from "../../dsp/common.kernel";

/** Stores Σ x conj(t), given the lane sums of x t and of swapped(x) t. */
function storeProduct(address: usize, straight: v128, crossed: v128): void {
  const a = f32x4.add(straight, v128.shuffle<f32>(straight, straight, 2, 3, 0, 1));
  const b = f32x4.add(crossed, v128.shuffle<f32>(crossed, crossed, 2, 3, 0, 1));
  store<f32>(address, f32x4.extract_lane(a, 0) + f32x4.extract_lane(a, 1));
  store<f32>(address, f32x4.extract_lane(b, 0) - f32x4.extract_lane(b, 1), 4);
}

/** outputs[k] = Σ window k × conj(template). */
export function combine(
  samples: usize,
  count: usize,
  stride: usize,
  template: usize,
  bytes: usize,
  outputs: usize,
): void {
  for (let k: usize = 0; k < count; k++, samples += stride) {
    let straightLow = f32x4.splat(0);
    let straightHigh = straightLow;
    let crossedLow = straightLow;
    let crossedHigh = straightLow;
    for (let at: usize = 0; at < bytes; at += 32) {
      const low = v128.load(samples + at);
      const high = v128.load(samples + at, 16);
      const lowTaps = v128.load(template + at);
      const highTaps = v128.load(template + at, 16);
      straightLow = f32x4.add(straightLow, f32x4.mul(low, lowTaps));
      straightHigh = f32x4.add(straightHigh, f32x4.mul(high, highTaps));
      crossedLow = f32x4.add(crossedLow, f32x4.mul(inline.always(swapped(low)), lowTaps));
      crossedHigh = f32x4.add(crossedHigh, f32x4.mul(inline.always(swapped(high)), highTaps));
    }
    inline.always(
      storeProduct(outputs + 8 * k, f32x4.add(straightLow, straightHigh), f32x4.add(crossedLow, crossedHigh)),
    );
  }
}

/** sum += Σ window k × conj(symbols[k]). */
export function accumulate(
  samples: usize,
  count: usize,
  stride: usize,
  symbols: usize,
  bytes: usize,
  sum: usize,
): void {
  const signs = f32x4(0, -0, 0, -0);
  for (let at: usize = 0; at < bytes; at += 32) {
    let byReLow = v128.load(sum + at);
    let byReHigh = v128.load(sum + at, 16);
    let byImLow = f32x4.splat(0);
    let byImHigh = byImLow;
    for (let k: usize = 0, from = samples + at; k < count; k++, from += stride) {
      const re = v128.load32_splat(symbols + 8 * k);
      const im = v128.load32_splat(symbols + 8 * k, 4);
      const low = v128.load(from);
      const high = v128.load(from, 16);
      byReLow = f32x4.add(byReLow, f32x4.mul(low, re));
      byReHigh = f32x4.add(byReHigh, f32x4.mul(high, re));
      byImLow = f32x4.add(byImLow, f32x4.mul(low, im));
      byImHigh = f32x4.add(byImHigh, f32x4.mul(high, im));
    }
    v128.store(sum + at, f32x4.add(byReLow, v128.xor(inline.always(swapped(byImLow)), signs)));
    v128.store(sum + at, f32x4.add(byReHigh, v128.xor(inline.always(swapped(byImHigh)), signs)), 16);
  }
}
