import { amplitudeToDb } from "../../dsp/units.js";

/** Eq. 23 of Ambroze, Martin, Tomlinson and Taylor: 32 chips, with a zero zone of 8 on each side of the peak. */
export const PAPER_PHASES_DEG: readonly number[] = [
  0, 0, 25.7, 1.2, 79.7, 100.5, 106.1, 56.8, 346.3, 293.8, 288.4, 293.3, 94.2, 164.6, 245.2, 332.2, 170.3, 59.4, 60,
  216.8, 295, 111.2, 46, 270, 172.1, 21.6, 184.9, 282.1, 81.9, 290.8, 134.5, 318.2,
];

/** A Zadoff-Chu sequence, whose periodic autocorrelation is ideal. Eq. 16 prints the form for odd lengths only. */
export function chuPhasesDeg(length: number, root = 1): Float64Array {
  return Float64Array.from({ length }, (_, n) => (180 * ((root * n * (n + (length % 2))) % (2 * length))) / length);
}

/** Interleaved unit chips. User m's sequence is the same one moved up by m cycles over its length (Eq. 21). */
export function chipsOf(phasesDeg: ArrayLike<number>, user = 0): Float64Array {
  const length = phasesDeg.length;
  const chips = new Float64Array(2 * length);
  for (let n = 0; n < length; n++) {
    const phaseRad = 2 * Math.PI * (phasesDeg[n] / 360 + (user * n) / length);
    chips[2 * n] = Math.cos(phaseRad);
    chips[2 * n + 1] = Math.sin(phaseRad);
  }
  return chips;
}

/** The aperiodic correlation Σ a[n + lag] conj(b[n]), as [re, im]. */
export function correlationAt(a: ArrayLike<number>, b: ArrayLike<number>, lag: number): [number, number] {
  let re = 0;
  let im = 0;
  const end = Math.min(b.length, a.length - 2 * lag);
  for (let i = Math.max(-2 * lag, 0), k = i + 2 * lag; i < end; i += 2, k += 2) {
    re += a[k] * b[i] + a[k + 1] * b[i + 1];
    im += a[k + 1] * b[i] - a[k] * b[i + 1];
  }
  return [re, im];
}

/** The autocorrelation's size at lags 1, 2 and so on. The peak is the length. */
export function sidelobesOf(phasesDeg: ArrayLike<number>, lagCount = phasesDeg.length - 1): number[] {
  const chips = chipsOf(phasesDeg);
  return Array.from({ length: lagCount }, (_, k) => Math.hypot(...correlationAt(chips, chips, k + 1)));
}

/** The largest of these lags against the peak. Rounding sets a floor, which also keeps the result finite. */
export function sidelobeLevelDb(sidelobes: readonly number[], length: number): number {
  return amplitudeToDb(Math.max(...sidelobes, length * Number.EPSILON) / length);
}

/**
 * The mean of |Υ|² in Appendix B, against the squared peak: over all other users, and over all the chip offsets that
 * time hopping makes equally likely within a symbol of twice the sequence.
 */
export function meanSquaredCrossCorrelation(phasesDeg: ArrayLike<number>): number {
  const length = phasesDeg.length;
  const own = chipsOf(phasesDeg);
  let sum = 0;
  for (let user = 1; user < length; user++) {
    const other = chipsOf(phasesDeg, user);
    for (let lag = 1 - length; lag < length; lag++) sum += Math.hypot(...correlationAt(other, own, lag)) ** 2;
  }
  return sum / ((length - 1) * 2 * length * length ** 2);
}
