// Gaussian noise: four xoshiro128+ generators side by side, and Box-Muller with polynomials for log, sin and cos.
// The radius comes from 31 bits, so the tails are right out to 6.6 standard deviations.

function step(x: v128, sum: v128, coefficient: f32): v128 {
  return f32x4.add(f32x4.mul(sum, x), f32x4.splat(coefficient));
}

/** -2 ln(k / 2^31) for whole numbers k from 1 to 2^31. */
function minusTwoLog(k: v128): v128 {
  // Split k into 2^exponent × m, with m between √½ and √2; then ln m = 2 atanh((m - 1) / (m + 1)).
  const offset = i32x4.sub(k, i32x4.splat(0x3f3504f3));
  const exponent = f32x4.convert_i32x4_s(i32x4.sub(i32x4.shr_s(offset, 23), i32x4.splat(31)));
  const m = i32x4.add(v128.and(offset, i32x4.splat(0x007fffff)), i32x4.splat(0x3f3504f3));
  const s = f32x4.div(f32x4.sub(m, f32x4.splat(1)), f32x4.add(m, f32x4.splat(1)));
  const s2 = f32x4.mul(s, s);
  const series = step(s2, step(s2, step(s2, f32x4.splat(-4.0 / 7), -4.0 / 5), -4.0 / 3), -4);
  return f32x4.add(f32x4.mul(s, series), f32x4.mul(exponent, f32x4.splat(<f32>(-2 * Math.LN2))));
}

/** Adds noise to `count` floats, rounded up to eight. `state` holds the four words of each of the four generators. */
export function addNoise(samples: usize, count: usize, deviation: f32, state: usize): void {
  let s0 = v128.load(state);
  let s1 = v128.load(state, 16);
  let s2 = v128.load(state, 32);
  let s3 = v128.load(state, 48);
  for (const end = samples + 4 * count; samples < end; samples += 32) {
    let radiusBits = s0;
    let angleBits = s0;
    for (let draw = 0; draw < 2; draw++) {
      radiusBits = angleBits;
      angleBits = i32x4.add(s0, s3);
      const shifted = i32x4.shl(s1, 9);
      s2 = v128.xor(s2, s0);
      s3 = v128.xor(s3, s1);
      s1 = v128.xor(s1, s2);
      s0 = v128.xor(s0, s3);
      s2 = v128.xor(s2, shifted);
      s3 = v128.or(i32x4.shl(s3, 11), i32x4.shr_u(s3, 21));
    }
    const k = f32x4.add(f32x4.convert_i32x4_s(i32x4.shr_u(radiusBits, 1)), f32x4.splat(0.5));
    const radius = f32x4.mul(f32x4.sqrt(inline.always(minusTwoLog(k))), f32x4.splat(deviation));
    // The top bit picks the half plane, and the rest an angle within ±π/2.
    const half = v128.and(angleBits, i32x4.splat(0x80000000));
    const x = f32x4.mul(f32x4.convert_i32x4_s(i32x4.shl(angleBits, 1)), f32x4.splat(<f32>(Math.PI / 4294967296.0)));
    const x2 = f32x4.mul(x, x);
    const sine = step(x2, step(x2, step(x2, f32x4.splat(-1.8363654e-4), 8.3063252e-3), -0.16664828), 0.99999662);
    const cosine = step(x2, step(x2, step(x2, f32x4.splat(-1.2712095e-3), 4.1487748e-2), -0.49991244), 0.9999933);
    v128.store(samples, f32x4.add(v128.load(samples), f32x4.mul(radius, v128.xor(cosine, half))));
    v128.store(samples, f32x4.add(v128.load(samples, 16), f32x4.mul(radius, f32x4.mul(sine, x))), 16);
  }
  v128.store(state, s0);
  v128.store(state, s1, 16);
  v128.store(state, s2, 32);
  v128.store(state, s3, 48);
}
