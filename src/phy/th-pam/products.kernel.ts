// Sums over evenly spaced stretches of samples: along each stretch, or across them.

function total(sum: v128): f32 {
  const halves = f32x4.add(sum, v128.shuffle<f32>(sum, sum, 2, 3, 0, 1));
  return f32x4.extract_lane(halves, 0) + f32x4.extract_lane(halves, 1);
}

/** output[n] = Σ taps[i] samples[n stride + i]. Taps and outputs are rounded up to four. */
export function slide(
  samples: usize,
  strideBytes: usize,
  taps: usize,
  tapBytes: usize,
  output: usize,
  count: usize,
): void {
  for (const end = output + 4 * count; output < end; output += 16, samples += 4 * strideBytes) {
    const second = samples + strideBytes;
    const third = second + strideBytes;
    const fourth = third + strideBytes;
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let at: usize = 0; at < tapBytes; at += 16) {
      const tap = v128.load(taps + at);
      a = f32x4.add(a, f32x4.mul(tap, v128.load(samples + at)));
      b = f32x4.add(b, f32x4.mul(tap, v128.load(second + at)));
      c = f32x4.add(c, f32x4.mul(tap, v128.load(third + at)));
      d = f32x4.add(d, f32x4.mul(tap, v128.load(fourth + at)));
    }
    store<f32>(output, inline.always(total(a)));
    store<f32>(output, inline.always(total(b)), 4);
    store<f32>(output, inline.always(total(c)), 8);
    store<f32>(output, inline.always(total(d)), 12);
  }
}

/** output[i] = Σ weights[n] samples[n stride + i]. The output is rounded up to sixteen floats. */
export function fold(
  samples: usize,
  strideBytes: usize,
  weights: usize,
  count: usize,
  output: usize,
  outputBytes: usize,
): void {
  for (const end = output + outputBytes; output < end; output += 64, samples += 64) {
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let n: usize = 0, at = samples; n < count; n++, at += strideBytes) {
      const weight = v128.load32_splat(weights + 4 * n);
      a = f32x4.add(a, f32x4.mul(weight, v128.load(at)));
      b = f32x4.add(b, f32x4.mul(weight, v128.load(at, 16)));
      c = f32x4.add(c, f32x4.mul(weight, v128.load(at, 32)));
      d = f32x4.add(d, f32x4.mul(weight, v128.load(at, 48)));
    }
    v128.store(output, a);
    v128.store(output, b, 16);
    v128.store(output, c, 32);
    v128.store(output, d, 48);
  }
}

/** sum[i] += factor addend[i]. The length is rounded up to four floats. */
export function addScaled(sum: usize, addend: usize, factor: f32, bytes: usize): void {
  const factors = f32x4.splat(factor);
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(sum + at, f32x4.add(v128.load(sum + at), f32x4.mul(factors, v128.load(addend + at))));
  }
}
