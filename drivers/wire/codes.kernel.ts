// Samples to and from 16-bit codes. Every buffer has 64 spare bytes after its end.

function rounded(floats: v128): v128 {
  const scaled = f32x4.mul(floats, f32x4.splat(32768));
  const bounded = f32x4.pmin(f32x4.pmax(scaled, f32x4.splat(-32768)), f32x4.splat(32767));
  // Adding 1.5 × 2^23 leaves the nearest integer in the low bits of the float.
  const magic = f32x4.splat(12582912);
  return i32x4.sub(f32x4.add(bounded, magic), magic);
}

export function toCodes(floats: usize, count: usize, codes: usize): void {
  for (const end = floats + 4 * count; floats < end; floats += 32, codes += 16) {
    const low = inline.always(rounded(v128.load(floats)));
    const high = inline.always(rounded(v128.load(floats, 16)));
    v128.store(codes, i16x8.narrow_i32x4_s(low, high));
  }
}

export function toFloats(codes: usize, count: usize, floats: usize): void {
  const unit = f32x4.splat(1 / 32768);
  for (const end = codes + 2 * count; codes < end; codes += 8, floats += 16) {
    v128.store(floats, f32x4.mul(f32x4.convert_i32x4_s(v128.load16x4_s(codes)), unit));
  }
}

/** Samples with a part at the lowest code, or at `highest` or above. The 16 bytes after the end are zero. */
export function countClipped(codes: usize, count: usize, highest: i16, complex: bool): i32 {
  let clipped = 0;
  for (const end = codes + 2 * count; codes < end; codes += 16) {
    const values = v128.load(codes);
    const parts = i16x8.bitmask(
      v128.or(i16x8.ge_s(values, i16x8.splat(highest)), i16x8.eq(values, i16x8.splat(-32768))),
    );
    clipped += popcnt(complex ? (parts | (parts >> 1)) & 0x55 : parts);
  }
  return clipped;
}

/** How many samples the last call of `packRuns` covered. */
let packed: usize = 0;

export function packedSamples(): usize {
  return packed;
}

/**
 * Writes records of a zero count, a sample count and those samples, until the input ends or `room` bytes are used.
 * Zeros are looked for in groups of 16 bytes. Returns the bytes written.
 */
export function packRuns(codes: usize, sampleCount: usize, sampleBytes: usize, output: usize, room: usize): usize {
  const end = codes + sampleCount * sampleBytes;
  const longest: usize = (sampleBytes * 65535) & ~15;
  let from = codes;
  let used: usize = 0;
  while (from < end && used + 20 <= room) {
    let first = from;
    for (const stop = min(end, from + longest); first < stop && !v128.any_true(v128.load(first)); ) first += 16;
    first = min(first, end);
    let last = first;
    const stop = min(end, first + min<usize>(longest, (room - used - 4) & ~15));
    while (last < stop && v128.any_true(v128.load(last))) last += 16;
    last = min(last, end);
    store<u16>(output + used, (first - from) / sampleBytes);
    store<u16>(output + used, (last - first) / sampleBytes, 2);
    memory.copy(output + used + 4, first, last - first);
    used += 4 + last - first;
    from = last;
  }
  packed = (from - codes) / sampleBytes;
  return used;
}
