/** The Walsh-Hadamard transform in place, unscaled, over a power of two of entries with `width` values each. */
export function walshTransform(values: Float64Array, width: number): Float64Array {
  for (let half = width; half < values.length; half *= 2) {
    for (let first = 0; first < values.length; first += 2 * half) {
      for (let at = first; at < first + half; at++) {
        const other = values[at + half];
        values[at + half] = values[at] - other;
        values[at] += other;
      }
    }
  }
  return values;
}
