// The commonest integer encodings. Counts are rounded up to 16, and buffers have room for that.
import { pinned, pinnedFloat } from "./common.kernel";

function scaled(codes: v128, unit: v128): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(codes), unit);
}

/** `flip` is 0x80 for unsigned codes, which turns them into signed ones. */
export function decode8(codes: usize, floats: usize, count: usize, flip: i8): void {
  const flips = pinned(i8x16.splat(flip));
  const unit = pinnedFloat(1 / 128);
  for (const end = codes + count; codes < end; codes += 8, floats += 32) {
    const wide = i16x8.extend_low_i8x16_s(v128.xor(v128.load64_zero(codes), flips));
    v128.store(floats, scaled(i32x4.extend_low_i16x8_s(wide), unit));
    v128.store(floats, scaled(i32x4.extend_high_i16x8_s(wide), unit), 16);
  }
}

export function decode16(codes: usize, floats: usize, count: usize): void {
  const unit = pinnedFloat(1 / 32768);
  for (const end = codes + 2 * count; codes < end; codes += 32, floats += 64) {
    v128.store(floats, scaled(v128.load16x4_s(codes), unit));
    v128.store(floats, scaled(v128.load16x4_s(codes, 8), unit), 16);
    v128.store(floats, scaled(v128.load16x4_s(codes, 16), unit), 32);
    v128.store(floats, scaled(v128.load16x4_s(codes, 24), unit), 48);
  }
}

/** Rounds halves up, as the plain code does. */
function nearest(floats: v128, fullScale: v128, half: v128): v128 {
  return i32x4.trunc_sat_f32x4_s(f32x4.floor(f32x4.add(f32x4.mul(floats, fullScale), half)));
}

export function encode16(floats: usize, codes: usize, count: usize): void {
  const fullScale = pinnedFloat(32768);
  const half = pinnedFloat(0.5);
  for (const end = floats + 4 * count; floats < end; floats += 32, codes += 16) {
    const low = inline.always(nearest(v128.load(floats), fullScale, half));
    v128.store(codes, i16x8.narrow_i32x4_s(low, inline.always(nearest(v128.load(floats, 16), fullScale, half))));
  }
}
