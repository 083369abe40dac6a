// Aligns a train of `count` symbols, whose windows begin `stride` bytes apart, and takes two sums over it. Samples
// are interleaved complex, and a window's length in bytes is a multiple of 32.

function swapped(x: v128): v128 {
  return v128.shuffle<f32>(x, x, 1, 0, 3, 2);
}

/** Stores Σ x conj(t), given the lane sums of x t and of swapped(x) t. */
function storeProduct(address: usize, straight: v128, crossed: v128): void {
  const a = f32x4.add(straight, v128.shuffle<f32>(straight, straight, 2, 3, 0, 1));
  const b = f32x4.add(crossed, v128.shuffle<f32>(crossed, crossed, 2, 3, 0, 1));
  store<f32>(address, f32x4.extract_lane(a, 0) + f32x4.extract_lane(a, 1));
  store<f32>(address, f32x4.extract_lane(b, 0) - f32x4.extract_lane(b, 1), 4);
}

/** outputs[k] = Σ window k × conj(template). */
export function combine(
  samples: usize,
  count: usize,
  stride: usize,
  template: usize,
  bytes: usize,
  outputs: usize,
): void {
  for (let k: usize = 0; k < count; k++, samples += stride) {
    let straightLow = f32x4.splat(0);
    let straightHigh = straightLow;
    let crossedLow = straightLow;
    let crossedHigh = straightLow;
    for (let at: usize = 0; at < bytes; at += 32) {
      const low = v128.load(samples + at);
      const high = v128.load(samples + at, 16);
      const lowTaps = v128.load(template + at);
      const highTaps = v128.load(template + at, 16);
      straightLow = f32x4.add(straightLow, f32x4.mul(low, lowTaps));
      straightHigh = f32x4.add(straightHigh, f32x4.mul(high, highTaps));
      crossedLow = f32x4.add(crossedLow, f32x4.mul(inline.always(swapped(low)), lowTaps));
      crossedHigh = f32x4.add(crossedHigh, f32x4.mul(inline.always(swapped(high)), highTaps));
    }
    inline.always(
      storeProduct(outputs + 8 * k, f32x4.add(straightLow, straightHigh), f32x4.add(crossedLow, crossedHigh)),
    );
  }
}

/** sum += Σ window k × conj(symbols[k]). */
export function accumulate(
  samples: usize,
  count: usize,
  stride: usize,
  symbols: usize,
  bytes: usize,
  sum: usize,
): void {
  const signs = f32x4(0, -0, 0, -0);
  for (let at: usize = 0; at < bytes; at += 32) {
    let byReLow = v128.load(sum + at);
    let byReHigh = v128.load(sum + at, 16);
    let byImLow = f32x4.splat(0);
    let byImHigh = byImLow;
    for (let k: usize = 0, from = samples + at; k < count; k++, from += stride) {
      const re = v128.load32_splat(symbols + 8 * k);
      const im = v128.load32_splat(symbols + 8 * k, 4);
      const low = v128.load(from);
      const high = v128.load(from, 16);
      byReLow = f32x4.add(byReLow, f32x4.mul(low, re));
      byReHigh = f32x4.add(byReHigh, f32x4.mul(high, re));
      byImLow = f32x4.add(byImLow, f32x4.mul(low, im));
      byImHigh = f32x4.add(byImHigh, f32x4.mul(high, im));
    }
    v128.store(sum + at, f32x4.add(byReLow, v128.xor(inline.always(swapped(byImLow)), signs)));
    v128.store(sum + at, f32x4.add(byReHigh, v128.xor(inline.always(swapped(byImHigh)), signs)), 16);
  }
}

function product(x: v128, y: v128): v128 {
  const straight = f32x4.mul(x, v128.shuffle<f32>(y, y, 0, 0, 2, 2));
  const crossed = f32x4.mul(inline.always(swapped(x)), v128.shuffle<f32>(y, y, 1, 1, 3, 3));
  return f32x4.add(straight, v128.xor(crossed, f32x4(-0, 0, -0, 0)));
}

/**
 * Output n is the input's taps from position `first` + n `step` on, turned by `phaseRad` + n `stepRad`. The step is
 * so near 1 that eight outputs share a row of the table, which has `phaseCount` + 1 rows for fractions 0 to 1.
 */
export function align(
  input: usize,
  output: usize,
  count: usize,
  first: f64,
  step: f64,
  phaseRad: f64,
  stepRad: f64,
  table: usize,
  tapCount: usize,
  phaseCount: f64,
): void {
  const turnLow = f32x4(1, 0, <f32>Math.cos(stepRad), <f32>Math.sin(stepRad));
  const twoRe = <f32>Math.cos(2 * stepRad);
  const twoIm = <f32>Math.sin(2 * stepRad);
  const twoOn = f32x4(twoRe, twoIm, twoRe, twoIm);
  const blockRe = Math.cos(8 * stepRad);
  const blockIm = Math.sin(8 * stepRad);
  let re = Math.cos(phaseRad);
  let im = Math.sin(phaseRad);
  let position = first + 3.5 * (step - 1);
  for (const end = output + 8 * count; output < end; output += 64, position += 8 * step) {
    const whole = Math.floor(position);
    let from = input + 8 * <usize>(<i32>whole);
    let tap = table + 4 * tapCount * <usize>(<i32>((position - whole) * phaseCount + 0.5));
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (const rowEnd = tap + 4 * tapCount; tap < rowEnd; tap += 4, from += 8) {
      const weight = v128.load32_splat(tap);
      a = f32x4.add(a, f32x4.mul(v128.load(from), weight));
      b = f32x4.add(b, f32x4.mul(v128.load(from, 16), weight));
      c = f32x4.add(c, f32x4.mul(v128.load(from, 32), weight));
      d = f32x4.add(d, f32x4.mul(v128.load(from, 48), weight));
    }
    let turn = inline.always(product(turnLow, f32x4(<f32>re, <f32>im, <f32>re, <f32>im)));
    v128.store(output, inline.always(product(a, turn)));
    turn = inline.always(product(turn, twoOn));
    v128.store(output, inline.always(product(b, turn)), 16);
    turn = inline.always(product(turn, twoOn));
    v128.store(output, inline.always(product(c, turn)), 32);
    turn = inline.always(product(turn, twoOn));
    v128.store(output, inline.always(product(d, turn)), 48);
    const next = re * blockRe - im * blockIm;
    im = re * blockIm + im * blockRe;
    re = next;
  }
}
