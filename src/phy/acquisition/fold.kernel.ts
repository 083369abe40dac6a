// Adds up the periods of a matched filter's output under one guess of the carrier error, and under its opposite.

function powers(low: v128, high: v128): v128 {
  const lowSquares = f32x4.mul(low, low);
  const highSquares = f32x4.mul(high, high);
  return f32x4.add(
    v128.shuffle<f32>(lowSquares, highSquares, 0, 2, 4, 6),
    v128.shuffle<f32>(lowSquares, highSquares, 1, 3, 5, 7),
  );
}

/** -j × two interleaved samples. */
function turnedBack(x: v128): v128 {
  return v128.xor(v128.shuffle<f32>(x, x, 1, 0, 3, 2), f32x4(0, -0, 0, -0));
}

/**
 * up[n] = |Σ y[n + k period] exp(-jθk)|², and down[n] the same for -θ. `turns` holds cos θk and sin θk.
 * The period is rounded up to four samples, so every buffer has that much room.
 */
export function foldPowers(y: usize, period: usize, count: usize, turns: usize, up: usize, down: usize): void {
  for (let n: usize = 0; n < period; n += 4) {
    let cosLow = f32x4.splat(0);
    let cosHigh = cosLow;
    let sinLow = cosLow;
    let sinHigh = cosLow;
    let at = y + 8 * n;
    for (let k: usize = 0; k < count; k++, at += 8 * period) {
      const cos = v128.load32_splat(turns + 8 * k);
      const sin = v128.load32_splat(turns + 8 * k, 4);
      const low = v128.load(at);
      const high = v128.load(at, 16);
      cosLow = f32x4.add(cosLow, f32x4.mul(low, cos));
      cosHigh = f32x4.add(cosHigh, f32x4.mul(high, cos));
      sinLow = f32x4.add(sinLow, f32x4.mul(low, sin));
      sinHigh = f32x4.add(sinHigh, f32x4.mul(high, sin));
    }
    const low = inline.always(turnedBack(sinLow));
    const high = inline.always(turnedBack(sinHigh));
    v128.store(up + 4 * n, inline.always(powers(f32x4.add(cosLow, low), f32x4.add(cosHigh, high))));
    v128.store(down + 4 * n, inline.always(powers(f32x4.sub(cosLow, low), f32x4.sub(cosHigh, high))));
  }
}
