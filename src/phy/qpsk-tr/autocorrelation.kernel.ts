// The inner loops of autocorrelation.ts. Complex values are interleaved, two to a vector.
import { realSigns, swapped } from "../../dsp/common.kernel";

/** folded[k] = Σ over p of a[k + p size] b[k + p size]: filtering, then keeping one sample in `partCount`. */
export function foldProduct(a: usize, b: usize, folded: usize, size: usize, partCount: usize): void {
  const partBytes = size * 8;
  const signs = realSigns();
  for (let bin: usize = 0; bin < partBytes; bin += 16) {
    let straight = f32x4.splat(0);
    let crossed = f32x4.splat(0);
    for (let at = bin; at < partBytes * partCount; at += partBytes) {
      const x = v128.load(a + at);
      const y = v128.load(b + at);
      straight = f32x4.add(straight, f32x4.mul(x, v128.shuffle<f32>(y, y, 0, 0, 2, 2)));
      crossed = f32x4.add(crossed, f32x4.mul(x, v128.shuffle<f32>(y, y, 1, 1, 3, 3)));
    }
    v128.store(folded + bin, f32x4.add(straight, v128.xor(inline.always(swapped(crossed)), signs)));
  }
}

const SLOT_BYTES: usize = 64;

/** sums[k] = Σ x conj(x a slot before), over slot k + 1 of `samples`. */
export function correlateSlots(samples: usize, sums: usize, slotCount: usize): void {
  for (const end = sums + slotCount * 8; sums < end; sums += 8, samples += SLOT_BYTES) {
    let straight = f32x4.splat(0);
    let crossed = f32x4.splat(0);
    for (let at: usize = 0; at < SLOT_BYTES; at += 16) {
      const before = v128.load(samples + at);
      const now = v128.load(samples + at, SLOT_BYTES);
      straight = f32x4.add(straight, f32x4.mul(now, before));
      crossed = f32x4.add(crossed, f32x4.mul(now, inline.always(swapped(before))));
    }
    straight = f32x4.add(straight, v128.shuffle<f32>(straight, straight, 2, 3, 0, 1));
    crossed = f32x4.add(crossed, v128.shuffle<f32>(crossed, crossed, 2, 3, 0, 1));
    store<f32>(sums, f32x4.extract_lane(straight, 0) + f32x4.extract_lane(straight, 1));
    store<f32>(sums, f32x4.extract_lane(crossed, 1) - f32x4.extract_lane(crossed, 0), 4);
  }
}
