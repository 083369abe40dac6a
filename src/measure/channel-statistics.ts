import { fft, nextPowerOfTwo } from "../dsp/fft.js";
import {
  type FrequencyResponse,
  type ImpulseResponse,
  impulseResponseOf,
  linesOfBins,
} from "../dsp/impulse-response.js";
import { longestDelayS, type Multipath, tapsOf } from "../dsp/multipath.js";
import { Random } from "../dsp/random.js";
import { type Band, centerOf, powersOf, widthHzOf } from "../dsp/signal.js";
import { mean, standardDeviation } from "../dsp/statistics.js";
import { powerToDb } from "../dsp/units.js";
import type { ResponseSet } from "../formats/responses.js";
import type { ChannelSupply } from "./channels.js";
import { capturedShares, delayMomentsOf, totalPowerOf } from "./sounding/dispersion.js";

/** Means over the draws, each taken on the model's own rays, with no threshold and no band limit. */
export interface ChannelStatistics {
  readonly channel: string;
  readonly count: number;
  readonly seed: number;
  /** False for measured responses. */
  readonly emulated: boolean;
  readonly meanRmsDelaySpreadNs: number;
  /** The standard deviation from draw to draw; null for one draw. */
  readonly rmsDelaySpreadDeviationNs: number | null;
  readonly meanExcessDelayNs: number;
  readonly meanPathCount: number;
  readonly meanPathsWithin10Db: number;
  readonly meanPathsFor85Percent: number;
  readonly meanEnergyDb: number;
  readonly energyDeviationDb: number | null;
  /** At the distance asked for, shadowing included. */
  readonly meanPathLossDb?: number;
  readonly pathLossDeviationDb?: number | null;
}

/** The same draws as `link` makes with this seed. */
const drawOf = (supply: ChannelSupply, seed: number, index: number): Multipath =>
  supply.draw(index, new Random(seed, "channel", index));

const deviationOf = (values: readonly number[]): number | null =>
  values.length > 1 ? standardDeviation(values) : null;

/** Yields the share that is done. */
export function* channelStatistics(
  supply: ChannelSupply,
  { count, seed, distanceM }: { readonly count: number; readonly seed: number; readonly distanceM?: number },
): Generator<number, ChannelStatistics> {
  const [spreadsNs, excessesNs, pathCounts, strongCounts, neededCounts, energiesDb, lossesDb]: number[][] = Array.from(
    { length: 7 },
    () => [],
  );
  for (let index = 0; index < count; index++) {
    const { delaysS, gains } = drawOf(supply, seed, index);
    const powers = powersOf(gains);
    const arrivals = Array.from(powers, (power, path) => ({ power, delayNs: 1e9 * (delaysS[path] - delaysS[0]) }));
    const { meanNs, varianceNs2 } = delayMomentsOf(arrivals);
    const strongest = powers.reduce((highest, power) => Math.max(highest, power), 0);
    spreadsNs.push(Math.sqrt(varianceNs2));
    excessesNs.push(meanNs);
    pathCounts.push(powers.length);
    strongCounts.push(powers.filter((power) => power >= strongest / 10).length);
    neededCounts.push(capturedShares(arrivals).findIndex((share) => share >= 0.85) + 1);
    energiesDb.push(powerToDb(totalPowerOf(arrivals)));
    if (distanceM && supply.pathLossDb)
      lossesDb.push(supply.pathLossDb(distanceM, new Random(seed, "channel", index, "loss")));
    if (index % 32 === 31) yield index / count;
  }
  return {
    channel: supply.name,
    count,
    seed,
    emulated: supply.emulated,
    meanRmsDelaySpreadNs: mean(spreadsNs),
    rmsDelaySpreadDeviationNs: deviationOf(spreadsNs),
    meanExcessDelayNs: mean(excessesNs),
    meanPathCount: mean(pathCounts),
    meanPathsWithin10Db: mean(strongCounts),
    meanPathsFor85Percent: mean(neededCounts),
    meanEnergyDb: mean(energiesDb),
    energyDeviationDb: deviationOf(energiesDb),
    ...(lossesDb.length > 0 && { meanPathLossDb: mean(lossesDb), pathLossDeviationDb: deviationOf(lossesDb) }),
  };
}

/** `count` lines across `band`. The taps are made at twice that width, so that the band's edges are true as well. */
function linesOf(channel: Multipath, band: Band, count: number): FrequencyResponse {
  const { taps, lead } = tapsOf(channel, {
    complex: true,
    sampleRateHz: 2 * widthHzOf(band),
    centerHz: centerOf(band),
  });
  const wrapped = new Float32Array(4 * count);
  taps.forEach((value, i) => {
    wrapped[(i - 2 * lead + wrapped.length) % wrapped.length] += value;
  });
  return { firstHz: band.lowHz, stepHz: widthHzOf(band) / count, values: linesOfBins(fft(wrapped), count) };
}

/** The draws as a perfect sounder would see them in `band`, to be saved. Yields the share that is done. */
export function* drawnResponses(
  supply: ChannelSupply,
  { count, seed, band }: { readonly count: number; readonly seed: number; readonly band: Band },
): Generator<number, ResponseSet> {
  let longestS = 0;
  for (let index = 0; index < count; index++) {
    longestS = Math.max(longestS, longestDelayS(drawOf(supply, seed, index)));
    if (index % 32 === 31) yield index / count / 4;
  }
  const lineCount = Math.max(nextPowerOfTwo(1.5 * longestS * widthHzOf(band)), 256);
  const responses: ImpulseResponse[] = [];
  for (let index = 0; index < count; index++) {
    responses.push(
      impulseResponseOf(linesOf(drawOf(supply, seed, index), band, lineCount), -lineCount / 16 / widthHzOf(band)),
    );
    yield (1 + (3 * index) / count) / 4;
  }
  return {
    responses,
    band,
    delayReference: "relative",
    pulseShaped: false,
    calibrated: false,
    emulated: supply.emulated,
    notices: [],
  };
}
