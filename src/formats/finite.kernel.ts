/** Whether `count` floats, a multiple of 8, are all finite. Only the exponent of NaN and infinity carries into the sign. */
export function allFinite(samples: usize, count: i32): bool {
  const exponent = i32x4.splat(0x7f800000);
  const one = i32x4.splat(0x00800000);
  let carries = i32x4.splat(0);
  for (let at = samples, end = samples + 4 * count; at < end; at += 32) {
    carries = v128.or(carries, i32x4.add(v128.and(v128.load(at), exponent), one));
    carries = v128.or(carries, i32x4.add(v128.and(v128.load(at, 16), exponent), one));
  }
  return i32x4.bitmask(carries) === 0;
}
