import { setImmediate } from "node:timers/promises";
import { conjugated, fft, inverseFft, multiplyInPlace } from "../../dsp/fft.js";
import { linesOfBins } from "../../dsp/impulse-response.js";
import { powersOf } from "../../dsp/signal.js";
import { readSamples, type SampleSource } from "../../dsp/source.js";
import { median, quantile } from "../../dsp/statistics.js";
import type { Probe } from "./probe.js";

/** Whole periods in which the probe is steady. Periods are counted from the start of the source. */
export interface Burst {
  readonly firstPeriod: number;
  readonly periodCount: number;
  /** Known only up to a whole number of the probe's line spacings. */
  readonly carrierOffsetHz: number;
  /** The probe's received energy, in no particular unit. */
  readonly energy: number;
}

export interface SearchOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (share: number) => void;
}

/** How one period compares with the next, at the delays that hold paths. */
interface Likeness {
  readonly re: number;
  readonly im: number;
  readonly size: number;
  /** The deviation of `size` that noise causes. */
  readonly deviation: number;
}

const PERIODS_SUMMED = 4;
/** Over four periods, noise alone passes this multiple of its median at one delay in a hundred million. */
const DETECTION_RATIO = 7.2;
const MEDIAN_TO_MEAN = 1.09;
const NOISE_POINTS = 128;
/** Where the timing jumps, one of the two pairs that share that period falls to a half or less. */
const STEADY_SHARE = 0.7;
const NEARBY_PAIRS = 8;
const UNLIKE: Likeness = { re: 0, im: 0, size: 0, deviation: 0 };

function likenessOf(first: Float32Array, second: Float32Array, nearby: readonly Float64Array[]): Likeness {
  const powers = new Float64Array(first.length / 2);
  for (const each of nearby) for (let tap = 0; tap < powers.length; tap++) powers[tap] += each[tap] / nearby.length;
  const stride = Math.max(powers.length / NOISE_POINTS, 1);
  const middle = median(Float64Array.from({ length: powers.length / stride }, (_, k) => powers[k * stride]));
  if (!powers.some((power) => power > DETECTION_RATIO * middle)) return UNLIKE;
  const noise = MEDIAN_TO_MEAN * middle;
  let re = 0;
  let im = 0;
  let energy = 0;
  let variance = 0;
  for (let tap = 0; tap < powers.length; tap++) {
    if (powers[tap] <= 3 * noise) continue;
    re += second[2 * tap] * first[2 * tap] + second[2 * tap + 1] * first[2 * tap + 1];
    im += second[2 * tap + 1] * first[2 * tap] - second[2 * tap] * first[2 * tap + 1];
    energy += powers[tap] - noise;
    variance += noise * powers[tap];
  }
  const [size, deviation] = [Math.hypot(re, im), Math.sqrt(variance)];
  // Another signal may also bunch up in delay, but it does not repeat with the probe's period.
  return size + 3 * deviation > 0.5 * energy ? { re, im, size, deviation } : UNLIKE;
}

async function likenessesOf(
  source: SampleSource,
  probe: Probe,
  { signal, onProgress }: SearchOptions,
): Promise<Likeness[]> {
  const { periodSamples, note } = probe;
  const periodCount = Math.floor(source.sampleCount / periodSamples);
  const matched = conjugated(probe.lines);
  const taps: Float32Array[] = [];
  const powers: Float64Array[] = [];
  const likenesses: Likeness[] = [];
  for (let pair = 0, period = 0; pair + 1 < periodCount; pair++) {
    for (; period < Math.min(Math.max(pair + 3, PERIODS_SUMMED), periodCount); period++) {
      const bins = fft(readSamples(source, period * periodSamples, periodSamples));
      const slot = period % PERIODS_SUMMED;
      taps[slot] = inverseFft(multiplyInPlace(linesOfBins(bins, note.length), matched));
      powers[slot] = powersOf(taps[slot]);
    }
    likenesses.push(likenessOf(taps[pair % PERIODS_SUMMED], taps[(pair + 1) % PERIODS_SUMMED], powers));
    if (pair % 256 !== 255) continue;
    onProgress?.(pair / periodCount);
    await setImmediate(undefined, { signal });
  }
  return likenesses;
}

function isSteady(likenesses: readonly Likeness[], pair: number): boolean {
  const { size, deviation } = likenesses[pair];
  if (size === 0) return false;
  const nearby = likenesses.slice(Math.max(pair - NEARBY_PAIRS, 0), pair + NEARBY_PAIRS + 1);
  const level = quantile(
    nearby.map((other) => other.size),
    0.8,
  );
  return size >= Math.min(STEADY_SHARE * level, Math.max(level - 4 * deviation, 0.1 * level));
}

/** Finds every stretch of the probe in a source of the probe's own format. Memory grows by a few numbers a period. */
export async function findBursts(source: SampleSource, probe: Probe, options: SearchOptions): Promise<Burst[]> {
  const likenesses = await likenessesOf(source, probe, options);
  const periodS = probe.periodSamples / probe.format.sampleRateHz;
  const bursts: Burst[] = [];
  for (let first = 0, pair = 0; pair <= likenesses.length; pair++) {
    if (pair < likenesses.length && isSteady(likenesses, pair)) continue;
    // The first and last periods may be partly empty, and the echoes of the first run into the second.
    const pairs = likenesses.slice(first + (pair - first > 4 ? 2 : 1), Math.max(pair - 1, 0));
    if (pairs.length > 0) {
      const [re, im] = pairs.reduce((sum, each) => [sum[0] + each.re, sum[1] + each.im], [0, 0]);
      bursts.push({
        firstPeriod: pair - 1 - pairs.length,
        periodCount: pairs.length + 1,
        carrierOffsetHz: Math.atan2(im, re) / (2 * Math.PI * periodS),
        energy: Math.hypot(re, im),
      });
    }
    first = pair + 1;
  }
  return bursts;
}
