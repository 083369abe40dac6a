// The two exhaustive searches of acquisition, which run in a kernel.
import { lazyKernel } from "../../dsp/kernel.js";
import type { SampleSource } from "../../dsp/source.js";
import type { SearchPlan } from "./search-plan.js";

interface SearchExports {
  foldPowers(y: number, period: number, count: number, stepRad: number, turns: number, up: number, down: number): void;
  largest(values: number, count: number): number;
  derotate(series: number, count: number, stepRad: number, turned: number): void;
  matchSigns(series: number, startCount: number, signs: number, syncCount: number, count: number, scores: number): void;
}

const searchKernel = lazyKernel<SearchExports>("search");

/** The periods of a block added up under one guess of the carrier error. */
export interface Fold {
  readonly carrierRadPerPeriod: number;
  /** The power at each delay. It is lent until the next search. */
  readonly powers: Float32Array;
  /** No power is larger. */
  readonly bound: number;
}

type FoldPlan = Pick<SearchPlan, "periodSamples" | "foldCount" | "guessStepRad" | "guessCount">;

/** `foldCount` periods from `start` on, under every guess. */
export function foldsOf(matched: SampleSource, start: number, plan: FoldPlan): Fold[] {
  const { periodSamples, foldCount, guessStepRad, guessCount } = plan;
  const kernel = searchKernel();
  const floatCount = 2 * periodSamples * foldCount;
  const rowBytes = 16 * Math.ceil(periodSamples / 4);
  const [y, turns, rows] = kernel.scratch(4 * floatCount + 32, 8 * foldCount, 2 * (guessCount + 1) * rowBytes);
  matched.read(
    start,
    kernel
      .floats(y, floatCount + 8)
      .fill(0, floatCount)
      .subarray(0, floatCount),
  );
  const foldAt = (row: number, carrierRadPerPeriod: number): Fold => ({
    carrierRadPerPeriod,
    powers: kernel.floats(row, periodSamples),
    bound: kernel.exports.largest(row, periodSamples),
  });
  const folds: Fold[] = [];
  for (let guess = 0, up = rows; guess <= guessCount; guess++, up += 2 * rowBytes) {
    kernel.exports.foldPowers(y, periodSamples, foldCount, guess * guessStepRad, turns, up, up + rowBytes);
    folds.push(foldAt(up, guess * guessStepRad));
    if (guess > 0) folds.push(foldAt(up + rowBytes, -guess * guessStepRad));
  }
  return folds;
}

export interface SignMatch {
  readonly power: number;
  readonly start: number;
  readonly carrierRadPerPeriod: number;
  /** The series from `start` on, with that carrier taken out. */
  readonly periods: Float64Array;
}

/** The start and the carrier under which a complex value for each period best matches the preamble's signs. */
export function bestSignMatch(
  series: Float64Array,
  carriersRad: readonly number[],
  { signs, syncCount }: Pick<SearchPlan, "signs" | "syncCount">,
): SignMatch {
  const kernel = searchKernel();
  const { derotate, matchSigns } = kernel.exports;
  const count = series.length / 2;
  const startCount = count - signs.length + 1;
  const [given, turned, weights, scores] = kernel.scratch(
    16 * count,
    16 * count + 16,
    8 * signs.length,
    8 * startCount,
  );
  const doubles = (address: number, length: number): Float64Array => new Float64Array(kernel.buffer, address, length);
  doubles(given, series.length).set(series);
  doubles(weights, signs.length).set(signs);
  const powers = doubles(scores, startCount);
  let best = { power: 0, start: 0, carrierRadPerPeriod: 0 };
  for (const carrierRadPerPeriod of carriersRad) {
    derotate(given, count, carrierRadPerPeriod, turned);
    matchSigns(turned, startCount, weights, syncCount, signs.length, scores);
    for (let start = 0; start < startCount; start++) {
      if (powers[start] > best.power) best = { power: powers[start], start, carrierRadPerPeriod };
    }
  }
  derotate(given, count, best.carrierRadPerPeriod, turned);
  return { ...best, periods: doubles(turned, series.length).slice(2 * best.start) };
}
