// Helpers that other kernels import. It is no module of its own.

const slot = memory.data(16, 16);

/**
 * A value that is worked out once. V8 moves constants, and arithmetic on arguments, into the loop that uses them, but
 * leaves a load where it stands.
 */
export function pinned(value: v128): v128 {
  v128.store(slot, value);
  return v128.load(slot);
}

export function pinnedFloat(value: f32): v128 {
  return inline.always(pinned(f32x4.splat(value)));
}

/** Flips the sign of the real parts, when combined by xor. */
export function realSigns(): v128 {
  return inline.always(pinned(f32x4(-0, 0, -0, 0)));
}

/** Two interleaved complex values with re and im exchanged. */
export function swapped(x: v128): v128 {
  return v128.shuffle<f32>(x, x, 1, 0, 3, 2);
}

/** Two interleaved complex values times two others. `signs` is `realSigns()`. */
export function product(x: v128, y: v128, signs: v128): v128 {
  const straight = f32x4.mul(x, v128.shuffle<f32>(y, y, 0, 0, 2, 2));
  const crossed = f32x4.mul(inline.always(swapped(x)), v128.shuffle<f32>(y, y, 1, 1, 3, 3));
  return f32x4.add(straight, v128.xor(crossed, signs));
}

export function sumOfLanes(x: v128): f32 {
  return f32x4.extract_lane(x, 0) + f32x4.extract_lane(x, 1) + f32x4.extract_lane(x, 2) + f32x4.extract_lane(x, 3);
}
