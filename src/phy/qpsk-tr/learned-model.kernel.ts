// The least-squares fit of learned-model.ts. An entry is the two complex outputs of a period, as four doubles: the
// residual is a small difference of energies. Branches and masks are 16-bit.

const ENTRY_BYTES: usize = 32;

function addTo(address: usize, addend: v128): void {
  v128.store(address, f64x2.add(v128.load(address), addend));
}

/** The correlation of `rows`, which are singles, with every mask's variable: sums by branch, then a Walsh transform. */
export function correlate(rows: usize, branches: usize, rowCount: usize, byMask: usize, branchCount: usize): void {
  const bytes = ENTRY_BYTES * branchCount;
  memory.fill(byMask, 0, bytes);
  for (const end = branches + 2 * rowCount; branches < end; branches += 2, rows += 16) {
    const to = byMask + ENTRY_BYTES * <usize>load<u16>(branches);
    inline.always(addTo(to, f64x2.promote_low_f32x4(v128.load64_zero(rows))));
    inline.always(addTo(to + 16, f64x2.promote_low_f32x4(v128.load64_zero(rows, 8))));
  }
  for (let half = ENTRY_BYTES; half < bytes; half *= 2) {
    for (let first = byMask; first < byMask + bytes; first += 2 * half) {
      for (let at = first; at < first + half; at += 16) {
        const one = v128.load(at);
        const other = v128.load(at + half);
        v128.store(at, f64x2.add(one, other));
        v128.store(at + half, f64x2.sub(one, other));
      }
    }
  }
}

/** The fit in an orthonormal basis of the model's variables: its squares are the energy that it accounts for. */
export function toCoordinates(byMask: usize, masks: usize, maskCount: usize, whitening: usize, fit: usize): void {
  for (let row: usize = 0; row < maskCount; row++, whitening += 8 * maskCount, fit += ENTRY_BYTES) {
    let first = f64x2.splat(0);
    let second = first;
    for (let column: usize = 0; column <= row; column++) {
      const from = byMask + ENTRY_BYTES * <usize>load<u16>(masks + 2 * column);
      const factor = v128.load64_splat(whitening + 8 * column);
      first = f64x2.add(first, f64x2.mul(factor, v128.load(from)));
      second = f64x2.add(second, f64x2.mul(factor, v128.load(from, 16)));
    }
    v128.store(fit, first);
    v128.store(fit, second, 16);
  }
}

/** Adds to `byMask` the weight of each variable, from the coordinates of a fit. */
export function toWeights(fit: usize, masks: usize, maskCount: usize, whitening: usize, byMask: usize): void {
  for (let row: usize = 0; row < maskCount; row++, whitening += 8 * maskCount, fit += ENTRY_BYTES) {
    for (let column: usize = 0; column <= row; column++) {
      const to = byMask + ENTRY_BYTES * <usize>load<u16>(masks + 2 * column);
      const factor = v128.load64_splat(whitening + 8 * column);
      inline.always(addTo(to, f64x2.mul(factor, v128.load(fit))));
      inline.always(addTo(to + 16, f64x2.mul(factor, v128.load(fit, 16))));
    }
  }
}
