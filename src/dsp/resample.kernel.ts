// Polyphase interpolation. The table has `phaseCount` + 1 rows of `rowBytes`, for fractions 0 to 1 of a sample.
// For complex samples each coefficient stands twice, so that one dot product serves both kinds.

/** Positions have 32 fractional bits; over one block the rounding stays far below one phase. */
function fixedPoint(position: f64): u64 {
  return <u64>(position * 4294967296.0 + 0.5);
}

function phaseOf(position: u64, phaseCount: u32): usize {
  return <usize>(((position & 0xffffffff) * phaseCount + 0x80000000) >> 32);
}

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

/**
 * 24 output floats that share one row, so that no sum crosses a vector's lanes; more would not fit in registers.
 * `tapBytes` is the step from tap to tap, in the samples and in the row alike.
 */
function filterRun(samples: usize, output: usize, row: usize, rowBytes: usize, tapBytes: usize): void {
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  let e = a;
  let f = a;
  for (const end = row + rowBytes; row < end; row += tapBytes, samples += tapBytes) {
    const tap = v128.load32_splat(row);
    a = f32x4.add(a, f32x4.mul(v128.load(samples), tap));
    b = f32x4.add(b, f32x4.mul(v128.load(samples, 16), tap));
    c = f32x4.add(c, f32x4.mul(v128.load(samples, 32), tap));
    d = f32x4.add(d, f32x4.mul(v128.load(samples, 48), tap));
    e = f32x4.add(e, f32x4.mul(v128.load(samples, 64), tap));
    f = f32x4.add(f, f32x4.mul(v128.load(samples, 80), tap));
  }
  v128.store(output, a);
  v128.store(output, b, 16);
  v128.store(output, c, 32);
  v128.store(output, d, 48);
  v128.store(output, e, 64);
  v128.store(output, f, 80);
}

/**
 * The same as `interpolate`, for a step so near 1 that a run of outputs can share the phase of its middle.
 * Runs are 96 bytes long, and both buffers have that much room after their end.
 */
export function slip(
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
  const sampleBytes: usize = complex ? 8 : 4;
  const run = <usize>96 / sampleBytes;
  let position = fixedPoint(first + 0.5 * <f64>(run - 1) * (step - 1));
  const increment = fixedPoint(<f64>run * step);
  for (const end = output + sampleBytes * count; output < end; output += 96, position += increment) {
    const row = table + rowBytes * phaseOf(position, phaseCount);
    inline.always(filterRun(input + sampleBytes * <usize>(position >> 32), output, row, rowBytes, sampleBytes));
  }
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
  let position = fixedPoint(first);
  const increment = fixedPoint(step);
  for (let n = 0; n < count; n++, position += increment) {
    const index = <usize>(position >> 32);
    const row = table + rowBytes * phaseOf(position, phaseCount);
    if (complex) {
      v128.store64_lane(output + 8 * n, inline.always(dot(input + 8 * index, row, rowBytes)), 0);
    } else {
      const sum = inline.always(dot(input + 4 * index, row, rowBytes));
      store<f32>(output + 4 * n, f32x4.extract_lane(sum, 0) + f32x4.extract_lane(sum, 1));
    }
  }
}
