/** The mean of each value and its neighbours within `reach`, with zeros beyond the ends. */
export function movingMean(values: Float64Array, reach: number): Float64Array {
  const means = new Float64Array(values.length);
  for (let i = -reach, sum = 0; i < values.length; i++) {
    if (i + reach < values.length) sum += values[i + reach];
    if (i > reach) sum -= values[i - reach - 1];
    if (i >= 0) means[i] = sum / (2 * reach + 1);
  }
  return means;
}
