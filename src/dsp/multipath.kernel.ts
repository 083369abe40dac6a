// Spreads paths over a filter's taps.
import { pinned } from "./common.kernel";

/**
 * Adds a row of `table`, times a complex gain, to the interleaved taps from each path's position on, rounded down.
 * The table has `phaseCount` + 1 rows, for fractions 0 to 1 of a tap, between which it is interpolated. Each of its
 * coefficients stands twice.
 */
export function addPaths(
  taps: usize,
  positions: usize,
  gains: usize,
  count: usize,
  table: usize,
  rowBytes: usize,
  phaseCount: i32,
): void {
  for (let path: usize = 0; path < count; path++) {
    const position = load<f64>(positions + 8 * path);
    const phase = (position - Math.floor(position)) * phaseCount;
    const share = f32x4.splat(<f32>(phase - Math.floor(phase)));
    const gain = v128.load64_splat(gains + 8 * path);
    const late = pinned(f32x4.mul(gain, share));
    const early = pinned(f32x4.sub(gain, late));
    let row = table + rowBytes * <usize>phase;
    let to = taps + 8 * <usize>position;
    for (const end = row + rowBytes; row < end; row += 16, to += 16) {
      const part = f32x4.add(f32x4.mul(v128.load(row), early), f32x4.mul(v128.load(row + rowBytes), late));
      v128.store(to, f32x4.add(v128.load(to), part));
    }
  }
}
