/** Widths tried, in resolution bandwidths. Wider ones scatter less, but flatten the top of a real spectrum: a false pass. */
const WIDTHS = [64, 32, 16, 8];
/** Gaussian noise strays this many deviations once in millions of readings. */
const OUTLIER_DEVIATIONS = 5;
/** The variance of the logarithms that passes for that of flat noise, as a share of the expected one. */
const LEAST_VARIANCE = 0.25;
const MOST_VARIANCE = 2;

/**
 * Readings of a noise-like signal scatter by 1/√(BT), so the highest of thousands overstates the level: by 0.5 dB
 * over 1 ms and 3.5 dB over 10 µs. Where a run of readings varies just as flat noise would, each is replaced by the
 * run's mean. Lines, edges, ripples and the smooth spectrum of a single pulse fail that test, and stay as they are.
 */
export function withoutScatter(readings: Float64Array, binsPerResolution: number, averages: number): Float64Array {
  const result = readings.slice();
  const count = readings.length;
  const floor = 1e-13 * readings.reduce((highest, reading) => Math.max(highest, reading), 1e-200);
  const [sums, logSums, squareSums] = [0, 1, 2].map(() => new Float64Array(count + 1));
  for (let k = 0; k < count; k++) {
    const log = Math.log(readings[k] / floor + 1);
    sums[k + 1] = sums[k] + readings[k];
    logSums[k + 1] = logSums[k] + log;
    squareSums[k + 1] = squareSums[k] + log * log;
  }
  // A reading is gamma distributed: the trigamma function, and Wilson and Hilferty's quantile.
  const expectedVariance = 1 / averages + 0.5 / averages ** 2;
  const highestRatio = (1 - 1 / (9 * averages) + OUTLIER_DEVIATIONS / Math.sqrt(9 * averages)) ** 3;
  const widths = WIDTHS.map((width) => Math.ceil(width * binsPerResolution));
  const settle = (k: number, from: number, width: number): boolean => {
    const to = from + width;
    if (from < 0 || to > count) return false;
    const variance = (squareSums[to] - squareSums[from]) / width - ((logSums[to] - logSums[from]) / width) ** 2;
    if (variance < LEAST_VARIANCE * expectedVariance || variance > MOST_VARIANCE * expectedVariance) return false;
    const level = (sums[to] - sums[from]) / width;
    if (readings[k] <= level * highestRatio) result[k] = level;
    return true;
  };
  for (let k = 0; k < count; k++) {
    for (const width of widths) {
      // Beside an edge, only a run to one side is flat.
      if (settle(k, k - (width >> 1), width) || settle(k, k, width) || settle(k, k + 1 - width, width)) break;
    }
  }
  return result;
}
