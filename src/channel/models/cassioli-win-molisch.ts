import type { Random } from "../../dsp/random.js";
import { centerOf } from "../../dsp/signal.js";
import { dbToPower } from "../../dsp/units.js";
import { type ChannelModel, multipathOf, nakagamiPower, randomPhase } from "./model.js";

const BIN_NS = 2;
const DECAYS_KEPT = 5;
const LOWEST_M = 0.5;
const MOST_DRAWS_OF_M = 100;
const SHADOWING_DB = 4.3;
const BREAKPOINT_M = 11;
/** The model counts loss from 1 m. Up to there we take free space at 5 GHz, the reference frequency of 802.15.4a. */
const LOSS_AT_1M_DB = 46.4;

/** A normal variate truncated below. Late in the profile nearly all of it lies under the limit, which then stands in. */
function drawM(delayNs: number, random: Random): number {
  const variance = 1.84 - delayNs / 160;
  for (let attempt = 0; variance > 0 && attempt < MOST_DRAWS_OF_M; attempt++) {
    const m = random.normal(3.5 - delayNs / 73, Math.sqrt(variance));
    if (m >= LOWEST_M) return m;
  }
  return LOWEST_M;
}

/**
 * D. Cassioli, M. Z. Win and A. F. Molisch, IEEE JSAC 20(6), 2002. Its numbers are unconfirmed (docs/channels.md).
 * The model gives only the energy of each bin; the uniform phases are our assumption.
 */
export const CASSIOLI_WIN_MOLISCH: ChannelModel = {
  name: "cwm",
  setting: "Cassioli-Win-Molisch, office building",
  draw(random, band) {
    const decayNs = dbToPower(random.normal(16.1, 1.27));
    const secondToFirst = dbToPower(random.normal(-4, 3));
    const rays = Array.from({ length: Math.ceil((DECAYS_KEPT * decayNs) / BIN_NS) }, (_, bin) => {
      const delayNs = bin * BIN_NS;
      const meanPower = bin === 0 ? 1 : secondToFirst * Math.exp(-(delayNs - BIN_NS) / decayNs);
      const power = meanPower * nakagamiPower(drawM(delayNs, random), random);
      return { delayNs, power, phaseRad: randomPhase(random) };
    });
    return multipathOf(rays, centerOf(band));
  },
  pathLossDb(distanceM, random) {
    const beyond1mDb = distanceM <= BREAKPOINT_M ? 20.4 * Math.log10(distanceM) : 74 * Math.log10(distanceM) - 56;
    return LOSS_AT_1M_DB + beyond1mDb + random.normal(0, SHADOWING_DB);
  },
};
