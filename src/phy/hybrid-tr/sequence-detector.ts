/**
 * The two-state trellis of Fig. 2, run forwards and backwards. The sign of each result is the bit on the likeliest
 * path, as the Viterbi algorithm would give it; its size is how much worse the best path with the other bit is.
 *
 * `references` and `data` are the rake's outputs. `crosstalk` is the share of each pulse that the other's output
 * holds, which in a long channel favours one product of signs. A `terminated` run ends with a 0.
 */
export function detectSequence(
  references: Float32Array,
  data: Float32Array,
  crosstalk: number,
  terminated: boolean,
): Float32Array {
  const count = references.length;
  // Only the lead of state 1 over state 0 matters. Before the first symbol the state is 0.
  const leads = new Float64Array(count + 1).fill(Number.NEGATIVE_INFINITY, 0, 1);
  for (let i = 0; i < count; i++) {
    const same = references[i] + data[i];
    const opposite = references[i] - data[i];
    const toOne = Math.max(leads[i] + same, -same) - crosstalk;
    leads[i + 1] = toOne - (Math.max(leads[i] + opposite, -opposite) + crosstalk);
  }
  const soft = new Float32Array(count);
  let ahead = terminated ? Number.NEGATIVE_INFINITY : 0;
  for (let i = count - 1; i >= 0; i--) {
    soft[i] = leads[i + 1] + ahead;
    const same = references[i] + data[i];
    const opposite = references[i] - data[i];
    const fromOne = Math.max(ahead + same - crosstalk, opposite + crosstalk);
    ahead = fromOne - Math.max(ahead - same - crosstalk, crosstalk - opposite);
  }
  return soft;
}
