import type { Multipath } from "../../dsp/multipath.js";
import type { Random } from "../../dsp/random.js";
import type { Band } from "../../dsp/signal.js";

/** A statistical model of multipath. */
export interface ChannelModel {
  readonly name: string;
  readonly setting: string;
  /** One room, with its first path at delay 0. `band` is where the channel will be used. */
  draw(random: Random, band: Band): Multipath;
  /** Loss at a distance, shadowing included, for models that define one. Their draws have unit energy. */
  pathLossDb?(distanceM: number, random: Random): number;
}

export interface Ray {
  readonly delayNs: number;
  readonly power: number;
  readonly phaseRad: number;
}

/** Rays in order of delay, scaled so that their powers sum to `energy`. */
export function multipathOf(rays: Ray[], referenceHz: number, energy = 1): Multipath {
  rays.sort((a, b) => a.delayNs - b.delayNs);
  const scale = energy / rays.reduce((sum, ray) => sum + ray.power, 0);
  const delaysS = new Float64Array(rays.length);
  const gains = new Float32Array(2 * rays.length);
  rays.forEach(({ delayNs, power, phaseRad }, index) => {
    const amplitude = Math.sqrt(power * scale);
    delaysS[index] = (delayNs - rays[0].delayNs) * 1e-9;
    gains[2 * index] = amplitude * Math.cos(phaseRad);
    gains[2 * index + 1] = phaseRad === Math.PI ? 0 : amplitude * Math.sin(phaseRad);
  });
  return { delaysS, gains, referenceHz };
}

export const randomPolarity = (random: Random): number => (random.sign() > 0 ? 0 : Math.PI);
export const randomPhase = (random: Random): number => random.uniform(0, 2 * Math.PI);

/** The power of a Nakagami-m amplitude with unit mean: a Gamma variate, by the method of Marsaglia and Tsang. */
export function nakagamiPower(m: number, random: Random): number {
  if (m < 1) return (nakagamiPower(m + 1, random) * (m + 1) * random.uniform() ** (1 / m)) / m;
  const d = m - 1 / 3;
  for (;;) {
    const x = random.normal();
    const v = (1 + x / Math.sqrt(9 * d)) ** 3;
    if (v > 0 && Math.log(random.uniform()) < (x * x) / 2 + d * (1 - v + Math.log(v))) return (d * v) / m;
  }
}
