import type { Multipath } from "../../dsp/multipath.js";
import type { Random } from "../../dsp/random.js";
import { type Band, centerOf, widthHzOf } from "../../dsp/signal.js";
import { dbToPower } from "../../dsp/units.js";
import { type Clustered, type SoftOnset, TABLES } from "./ieee-802-15-4a-tables.js";
import { type ChannelModel, multipathOf, nakagamiPower, randomPhase } from "./model.js";

type MeanRay = readonly [delayNs: number, meanPower: number];

const DECAYS_KEPT = 10;
/** Dense models have a ray at every step of this, or closer if the band could tell such rays apart. */
const DENSE_STEP_NS = 1 / 6;

function poisson(meanCount: number, random: Random): number {
  let count = 0;
  for (let time = random.exponential(); time < meanCount; time += random.exponential()) count++;
  return count;
}

function clusteredRays({ clusters, rays }: Clustered, stepNs: number, random: Random): MeanRay[] {
  const { arrivals } = rays;
  const gapNs = (): number =>
    arrivals ? random.exponential(arrivals.perNs[random.uniform() < arrivals.firstShare ? 0 : 1]) : stepNs;
  const result: MeanRay[] = [];
  let clusterNs = 0;
  for (let left = Math.max(1, poisson(clusters.meanCount, random)); left > 0; left--) {
    const toNextNs = random.exponential(clusters.perNs);
    const energy = Math.exp(-clusterNs / clusters.decayNs) * dbToPower(random.normal(0, clusters.shadowingDb));
    const decayNs = rays.decayNs + (rays.decaySlope ?? 0) * clusterNs;
    const endNs = clusters.endAtNext ? Math.min(toNextNs, DECAYS_KEPT * decayNs) : DECAYS_KEPT * decayNs;
    for (let rayNs = 0; rayNs < endNs; rayNs += gapNs()) {
      result.push([clusterNs + rayNs, (energy * Math.exp(-rayNs / decayNs)) / decayNs]);
    }
    clusterNs += toNextNs;
  }
  return result;
}

function softOnsetRays({ profile: { chi, riseNs, decayNs } }: SoftOnset, stepNs: number): MeanRay[] {
  return Array.from({ length: Math.ceil((DECAYS_KEPT * decayNs) / stepNs) }, (_, index) => {
    const delayNs = index * stepNs;
    return [delayNs, (1 - chi * Math.exp(-delayNs / riseNs)) * Math.exp(-delayNs / decayNs)];
  });
}

function draw(model: Clustered | SoftOnset, random: Random, band: Band): Multipath {
  const { meanLogM, deviationLogM, firstRayM } = model.fading;
  const stepNs = Math.min(DENSE_STEP_NS, 1e9 / widthHzOf(band));
  const meanRays = "profile" in model ? softOnsetRays(model, stepNs) : clusteredRays(model, stepNs, random);
  const rays = meanRays.map(([delayNs, meanPower], index) => {
    const m = index === 0 && firstRayM ? firstRayM : Math.exp(random.normal(meanLogM, deviationLogM));
    return { delayNs, power: meanPower * nakagamiPower(m, random), phaseRad: randomPhase(random) };
  });
  return { ...multipathOf(rays, centerOf(band)), frequencyExponent: -model.kappa };
}

export const IEEE_802_15_4A: readonly ChannelModel[] = TABLES.map((model, index) => ({
  name: `4a-cm${index + 1}`,
  setting: `IEEE 802.15.4a, ${model.setting}`,
  draw: (random, band) => draw(model, random, band),
  pathLossDb: (distanceM, random) =>
    model.loss.at1mDb + 10 * model.loss.exponent * Math.log10(distanceM) + random.normal(0, model.loss.shadowingDb),
}));
