import { centerOf } from "../../dsp/signal.js";
import { dbToPower } from "../../dsp/units.js";
import { type ChannelModel, multipathOf, randomPhase } from "./model.js";

const PATH_COUNT = 17;
const DEVIATION_DB = 5;
/** The paper counts delay in chips and gives no chip rate. This is a chip of our polyphase waveform. */
const SPACING_NS = 1e9 / 499.2e6;

/** Eq. 1 of Ambroze, Martin, Tomlinson and Taylor. The paths are not rescaled: their energy is the paper's rake gain. */
export const LOG_NORMAL: ChannelModel = {
  name: "lognormal",
  setting: `${PATH_COUNT} log-normal paths, one chip apart`,
  draw(random, band) {
    const rays = Array.from({ length: PATH_COUNT }, (_, index) => ({
      delayNs: index * SPACING_NS,
      power: dbToPower(random.normal(0, DEVIATION_DB)),
      phaseRad: randomPhase(random),
    }));
    const energy = rays.reduce((sum, ray) => sum + ray.power, 0);
    return multipathOf(rays, centerOf(band), energy);
  },
};
