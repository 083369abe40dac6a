import { median } from "../../dsp/statistics.js";

/** Rows with evenly spaced stamps. */
export interface Stretch {
  readonly firstRow: number;
  readonly rowCount: number;
  /** Rows that the stamps skip before it. None where time starts again. */
  readonly missingBefore: number;
}

type TimeBase =
  | {
      readonly step: number;
      readonly stretches: readonly Stretch[];
      /** The stamps have too few digits to give the step directly. */
      readonly rounded: boolean;
    }
  | { readonly unevenRow: number };

const PROBED_ROWS = 4096;
/** Steps on each side of a jump that must be regular before it is taken for lost rows and not for rounding. */
const REGULAR_STEPS = 16;
/** Stamps that lie this close to a line, in steps, are exact. */
const EXACT = 1e-3;
const JITTER = 0.1;

function probedRows(count: number): number[] {
  const stride = Math.max(1, count / PROBED_ROWS);
  // The square root keeps the stride from locking on to round stamps.
  return Array.from({ length: Math.min(count, PROBED_ROWS) }, (_, k) => Math.floor(stride * (k + (Math.sqrt(k) % 1))));
}

/** The place of a stamp's last digit, whether the file has a fixed number of decimals or of significant digits. */
function quantumOf(stamps: Float64Array): (stamp: number) => number {
  let [digits, finest] = [1, Number.POSITIVE_INFINITY];
  for (const row of probedRows(stamps.length)) {
    if (stamps[row] === 0) continue;
    const [mantissa, exponent] = Math.abs(stamps[row]).toExponential().split("e");
    const count = mantissa.replace(".", "").length;
    digits = Math.max(digits, count);
    finest = Math.min(finest, 10 ** (Number(exponent) - count + 1));
  }
  let [low, high, quantum] = [1, 0, 0];
  return (stamp) => {
    const size = Math.abs(stamp);
    if (size < low || size >= high) {
      low = size === 0 ? 0 : 10 ** Math.floor(Math.log10(size) + 1e-12);
      high = 10 * low;
      quantum = Math.max(finest, low * 10 ** (1 - digits));
    }
    // Some scopes work out their stamps in single precision.
    return quantum + size * 2 ** -23;
  };
}

/** Splits where rows were lost or a new segment begins. Returns the row of a step that is neither. */
function stretchesOf(stamps: Float64Array): Stretch[] | number {
  const usual = median(probedRows(stamps.length - 1).map((row) => stamps[row + 1] - stamps[row]));
  const stepTo = (row: number): number => stamps[row] - stamps[row - 1];
  const regularAround = (row: number): boolean => {
    for (let near = Math.max(row - REGULAR_STEPS, 1); near <= row + REGULAR_STEPS && near < stamps.length; near++) {
      if (near !== row && Math.abs(stepTo(near) - usual) > JITTER * usual) return false;
    }
    return usual > 0;
  };
  const starts = [{ firstRow: 0, missingBefore: 0 }];
  for (let row = 1; row < stamps.length; row++) {
    const step = stepTo(row);
    if (step > 0.5 * usual && step < 1.5 * usual) continue;
    if (step < 0) {
      const { firstRow } = starts[starts.length - 1];
      const restarts = row - firstRow >= 8 && Math.abs(stamps[row] - stamps[0]) < 0.25 * -step;
      if (!restarts || !(stamps[row + 1] < stamps[row - 1])) return row;
      starts.push({ firstRow: row, missingBefore: 0 });
    } else if (regularAround(row)) {
      const steps = Math.round(step / usual);
      if (steps < 2 || Math.abs(step / usual - steps) > 2 * JITTER || stamps[row + 1] < stamps[row]) return row;
      starts.push({ firstRow: row, missingBefore: steps - 1 });
    }
  }
  return starts.map((start, k) => ({
    ...start,
    rowCount: (starts[k + 1]?.firstRow ?? stamps.length) - start.firstRow,
  }));
}

/** The first row that no line of this slope can pass within `slack` of, together with the rows before it; or -1. */
function firstMisfit(parts: readonly Float64Array[], step: number, slack: (stamp: number) => number): number {
  let firstRow = 0;
  for (const stamps of parts) {
    let [lowest, highest] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    for (let row = 0; row < stamps.length; row++) {
      const origin = stamps[row] - row * step;
      const allowed = slack(stamps[row]);
      lowest = Math.max(lowest, origin - allowed);
      highest = Math.min(highest, origin + allowed);
      if (lowest > highest) return firstRow + row;
    }
    firstRow += stamps.length;
  }
  return -1;
}

function leastSquaresStep(stamps: Float64Array): number {
  const count = stamps.length;
  let sum = 0;
  for (let row = 0; row < count; row++) sum += (row - (count - 1) / 2) * (stamps[row] - stamps[0]);
  return (12 * sum) / (count * (count * count - 1));
}

/**
 * The step of at least two time stamps. Where they are rounded, it is `statedStep` or else the roundest rate or step
 * that would have given those very stamps, so that the result is that of the unrounded file.
 */
export function timeBaseOf(stamps: Float64Array, statedStep?: number): TimeBase {
  const stretches = stretchesOf(stamps);
  if (typeof stretches === "number") return { unevenRow: stretches };
  const parts = stretches.map(({ firstRow, rowCount }) => stamps.subarray(firstRow, firstRow + rowCount));
  const longest = parts.reduce((best, part) => (part.length > best.length ? part : best));
  const endToEnd = (longest[longest.length - 1] - longest[0]) / (longest.length - 1);
  if (endToEnd > 0 && firstMisfit(parts, endToEnd, () => EXACT * endToEnd) < 0) {
    return { step: endToEnd, stretches, rounded: false };
  }
  const quantum = quantumOf(stamps);
  const fitted = leastSquaresStep(longest);
  const roundings = [1, 2, 3, 4, 5, 6].flatMap((digits) => [
    1 / Number((1 / fitted).toPrecision(digits)),
    Number(fitted.toPrecision(digits)),
  ]);
  const explains = (step: number): boolean =>
    step > 0 && firstMisfit(parts, step, (stamp) => 0.5 * quantum(stamp) + EXACT * step) < 0;
  const step = [statedStep ?? 0, ...roundings].find(explains);
  if (step !== undefined) return { step, stretches, rounded: true };
  const unevenRow = fitted > 0 ? firstMisfit(parts, fitted, (stamp) => 0.75 * quantum(stamp) + JITTER * fitted) : 1;
  return unevenRow < 0 ? { step: fitted, stretches, rounded: true } : { unevenRow };
}
