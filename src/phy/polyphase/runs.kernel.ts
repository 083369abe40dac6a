/** Adds amplitudes[k] × shape to `sum` from byte k `stride` on. All are complex; the shape is rounded up to two samples. */
export function addCopies(
  sum: usize,
  stride: usize,
  shape: usize,
  bytes: usize,
  amplitudes: usize,
  count: usize,
): void {
  for (let k: usize = 0; k < count; k++, sum += stride) {
    const re = v128.load32_splat(amplitudes + 8 * k);
    const im = v128.xor(v128.load32_splat(amplitudes + 8 * k, 4), f32x4(-0, 0, -0, 0));
    for (let at: usize = 0; at < bytes; at += 16) {
      const x = v128.load(shape + at);
      const copy = f32x4.add(f32x4.mul(x, re), f32x4.mul(v128.shuffle<f32>(x, x, 1, 0, 3, 2), im));
      v128.store(sum + at, f32x4.add(v128.load(sum + at), copy));
    }
  }
}
