import type { Multipath } from "../../dsp/multipath.js";
import type { Random } from "../../dsp/random.js";
import { dbToPower } from "../../dsp/units.js";
import { type ChannelModel, multipathOf, type Ray, randomPolarity } from "./model.js";

interface Parameters {
  readonly setting: string;
  readonly lineOfSight: boolean;
  readonly clustersPerNs: number;
  readonly raysPerNs: number;
  readonly clusterDecayNs: number;
  readonly rayDecayNs: number;
}

/** J. Foerster (ed.), Channel Modeling Sub-committee Report Final, IEEE P802.15-02/490. */
// biome-ignore format: one model a line
const MODELS: readonly Parameters[] = [
  { setting: "line of sight, 0 to 4 m", lineOfSight: true, clustersPerNs: 0.0233, raysPerNs: 2.5, clusterDecayNs: 7.1, rayDecayNs: 4.3 },
  { setting: "no line of sight, 0 to 4 m", lineOfSight: false, clustersPerNs: 0.4, raysPerNs: 0.5, clusterDecayNs: 5.5, rayDecayNs: 6.7 },
  { setting: "no line of sight, 4 to 10 m", lineOfSight: false, clustersPerNs: 0.0667, raysPerNs: 2.1, clusterDecayNs: 14, rayDecayNs: 7.9 },
  { setting: "extreme multipath", lineOfSight: false, clustersPerNs: 0.0667, raysPerNs: 2.1, clusterDecayNs: 24, rayDecayNs: 12 },
];
const FADING_DB = 3.3941;
const SHADOWING_DB = 3;
const DECAYS_KEPT = 10;

/** Real rays with random signs. Their energy is 1 times the model's log-normal shadowing. */
function draw(model: Parameters, random: Random): Multipath {
  const { clustersPerNs, raysPerNs, clusterDecayNs, rayDecayNs } = model;
  const rays: Ray[] = [];
  let clusterNs = model.lineOfSight ? 0 : random.exponential(clustersPerNs);
  do {
    const clusterDb = random.normal(0, FADING_DB);
    for (let rayNs = 0; rayNs < DECAYS_KEPT * rayDecayNs; rayNs += random.exponential(raysPerNs)) {
      const fading = ((clusterDb + random.normal(0, FADING_DB)) * Math.LN10) / 10;
      const power = Math.exp(fading - clusterNs / clusterDecayNs - rayNs / rayDecayNs);
      rays.push({ delayNs: clusterNs + rayNs, power, phaseRad: randomPolarity(random) });
    }
    clusterNs += random.exponential(clustersPerNs);
  } while (clusterNs < DECAYS_KEPT * clusterDecayNs);
  return multipathOf(rays, 0, dbToPower(random.normal(0, SHADOWING_DB)));
}

export const IEEE_802_15_3A: readonly ChannelModel[] = MODELS.map((model, index) => ({
  name: `3a-cm${index + 1}`,
  setting: `IEEE 802.15.3a, ${model.setting}`,
  draw: (random) => draw(model, random),
}));
