// Polyphase interpolation. The table has `phaseCount` + 1 rows of `rowBytes`, for fractions 0 to 1 of a sample.
// For complex samples each coefficient stands twice, so that one dot product serves both kinds.

function dot(samples: usize, row: usize, rowBytes: usize): v128 {
  let even = f32x4.splat(0);
  let odd = f32x4.splat(0);
  for (const end = row + rowBytes; row < end; row += 32, samples += 32) {
    even = f32x4.add(even, f32x4.mul(v128.load(samples), v128.load(row)));
    odd = f32x4.add(odd, f32x4.mul(v128.load(samples, 16), v128.load(row, 16)));
  }
  const sum = f32x4.add(even, odd);
  return f32x4.add(sum, v128.shuffle<f32>(sum, sum, 2, 3, 0, 1));
}

/** Output n takes the taps from input position `first` + n `step` on. */
export function interpolate(
  input: usize,
  output: usize,
  count: i32,
  complex: bool,
  first: f64,
  step: f64,
  table: usize,
  rowBytes: usize,
  phaseCount: u32,
): void {
  // Positions have 32 fractional bits; over one block the rounding stays far below one phase.
  let position = <u64>(first * 4294967296.0);
  const increment = <u64>(step * 4294967296.0 + 0.5);
  for (let n = 0; n < count; n++, position += increment) {
    const index = <usize>(position >> 32);
    const row = table + rowBytes * <usize>(((position & 0xffffffff) * phaseCount + 0x80000000) >> 32);
    if (complex) {
      v128.store64_lane(output + 8 * n, inline.always(dot(input + 8 * index, row, rowBytes)), 0);
    } else {
      const sum = inline.always(dot(input + 4 * index, row, rowBytes));
      store<f32>(output + 4 * n, f32x4.extract_lane(sum, 0) + f32x4.extract_lane(sum, 1));
    }
  }
}
