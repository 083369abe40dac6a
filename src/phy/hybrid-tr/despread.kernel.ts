// Adds up the frames of one symbol.

/**
 * sum[n] = Σ weight[frame] × samples[offset[frame] + n], for `count` complex samples, rounded up to four.
 * Offsets are in samples, and weights are complex.
 */
export function despread(
  samples: usize,
  offsets: usize,
  weights: usize,
  frames: usize,
  sum: usize,
  count: usize,
): void {
  for (let at: usize = 0; at < 8 * count; at += 32) {
    let straightLow = f32x4.splat(0);
    let straightHigh = straightLow;
    let crossedLow = straightLow;
    let crossedHigh = straightLow;
    for (let frame: usize = 0; frame < frames; frame++) {
      const from = samples + at + 8 * load<i32>(offsets + 4 * frame);
      const re = v128.load32_splat(weights + 8 * frame);
      const im = v128.load32_splat(weights + 8 * frame, 4);
      const low = v128.load(from);
      const high = v128.load(from, 16);
      straightLow = f32x4.add(straightLow, f32x4.mul(low, re));
      straightHigh = f32x4.add(straightHigh, f32x4.mul(high, re));
      crossedLow = f32x4.add(crossedLow, f32x4.mul(low, im));
      crossedHigh = f32x4.add(crossedHigh, f32x4.mul(high, im));
    }
    const signs = f32x4(-0, 0, -0, 0);
    crossedLow = v128.xor(v128.shuffle<f32>(crossedLow, crossedLow, 1, 0, 3, 2), signs);
    crossedHigh = v128.xor(v128.shuffle<f32>(crossedHigh, crossedHigh, 1, 0, 3, 2), signs);
    v128.store(sum + at, f32x4.add(straightLow, crossedLow));
    v128.store(sum + at, f32x4.add(straightHigh, crossedHigh), 16);
  }
}
