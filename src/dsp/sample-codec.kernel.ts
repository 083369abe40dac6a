// The commonest integer encodings. Counts are rounded up to 16, and buffers have room for that.

function scaled(codes: v128, unit: f32): v128 {
  return f32x4.mul(f32x4.convert_i32x4_s(codes), f32x4.splat(unit));
}

/** `flip` is 0x80 for unsigned codes, which turns them into signed ones. */
export function decode8(codes: usize, floats: usize, count: usize, flip: i8): void {
  for (const end = codes + count; codes < end; codes += 8, floats += 32) {
    const wide = i16x8.extend_low_i8x16_s(v128.xor(v128.load64_zero(codes), i8x16.splat(flip)));
    v128.store(floats, inline.always(scaled(i32x4.extend_low_i16x8_s(wide), 1 / 128)));
    v128.store(floats, inline.always(scaled(i32x4.extend_high_i16x8_s(wide), 1 / 128)), 16);
  }
}

export function decode16(codes: usize, floats: usize, count: usize): void {
  for (const end = codes + 2 * count; codes < end; codes += 32, floats += 64) {
    v128.store(floats, inline.always(scaled(v128.load16x4_s(codes), 1 / 32768)));
    v128.store(floats, inline.always(scaled(v128.load16x4_s(codes, 8), 1 / 32768)), 16);
    v128.store(floats, inline.always(scaled(v128.load16x4_s(codes, 16), 1 / 32768)), 32);
    v128.store(floats, inline.always(scaled(v128.load16x4_s(codes, 24), 1 / 32768)), 48);
  }
}

/** Rounds halves up, as the plain code does. */
function nearest(floats: v128): v128 {
  return i32x4.trunc_sat_f32x4_s(f32x4.floor(f32x4.add(f32x4.mul(floats, f32x4.splat(32768)), f32x4.splat(0.5))));
}

export function encode16(floats: usize, codes: usize, count: usize): void {
  for (const end = floats + 4 * count; floats < end; floats += 32, codes += 16) {
    const low = inline.always(nearest(v128.load(floats)));
    v128.store(codes, i16x8.narrow_i32x4_s(low, inline.always(nearest(v128.load(floats, 16)))));
  }
}
