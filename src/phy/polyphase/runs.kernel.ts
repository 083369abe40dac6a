import { realSigns, swapped } from "../../dsp/common.kernel";

/** Adds amplitudes[k] × shape to `sum` from byte k `stride` on. All are complex; the shape is rounded up to two samples. */
export function addCopies(
  sum: usize,
  stride: usize,
  shape: usize,
  bytes: usize,
  amplitudes: usize,
  count: usize,
): void {
  const signs = realSigns();
  for (let k: usize = 0; k < count; k++, sum += stride) {
    const re = v128.load32_splat(amplitudes + 8 * k);
    const im = v128.xor(v128.load32_splat(amplitudes + 8 * k, 4), signs);
    for (let at: usize = 0; at < bytes; at += 16) {
      const x = v128.load(shape + at);
      const copy = f32x4.add(f32x4.mul(x, re), f32x4.mul(inline.always(swapped(x)), im));
      v128.store(sum + at, f32x4.add(v128.load(sum + at), copy));
    }
  }
}
