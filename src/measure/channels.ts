import { CHANNEL_MODELS } from "../channel/models/registry.js";
import { DIRECT_PATH, type Multipath } from "../dsp/multipath.js";
import type { Random } from "../dsp/random.js";
import { type Band, centerOf, covers, type SignalFormat, widthHzOf } from "../dsp/signal.js";
import { formatBand, formatQuantity } from "../dsp/units.js";
import { BenchError } from "../errors.js";
import { dw1000Responses, readDw1000Log } from "../formats/dw1000.js";
import { replayOfPulse } from "./sounding/replay.js";

/** Channels to send packets through: draws from a model, or measured responses in turn. */
export interface ChannelSupply {
  readonly name: string;
  readonly notices: readonly string[];
  /** How many measured responses there are. A model has no end. */
  readonly responseCount?: number;
  /** Pure: `index` picks among measured responses. It starts near delay 0, and need not have unit gain. */
  draw(index: number, random: Random): Multipath;
  /** Loss at a distance, shadowing included, for models that define one. */
  pathLossDb?(distanceM: number, random: Random): number;
}

/** The signal that the channel is for. */
export interface ChannelUse {
  readonly format?: SignalFormat;
  readonly band: Band;
}

export const CHANNEL_NAMES = "awgn, 3a-cm1 to 3a-cm4, 4a-cm1 to 4a-cm9, cwm, lognormal or file:PATH";

async function openMeasured(path: string, band: Band): Promise<ChannelSupply> {
  const set = dw1000Responses(readDw1000Log(path));
  const notices = [...set.notices];
  let centerHz = centerOf(set.band);
  if (widthHzOf(band) > widthHzOf(set.band)) {
    throw new BenchError("input.band-not-covered", {
      message: `${path} was measured from ${formatBand(set.band)}, which does not cover ${formatBand(band)}.`,
      hint: "Use a wider measurement, a narrower waveform or a model.",
    });
  }
  if (!covers(set.band, band)) {
    centerHz = centerOf(band);
    notices.push(`${path} is moved to ${formatQuantity(centerHz, "Hz")}.`);
  }
  const channels = set.responses.map((response) => replayOfPulse(response, centerHz));
  return {
    name: `file:${path}`,
    notices,
    responseCount: channels.length,
    draw: (index) => channels[index % channels.length],
  };
}

/** Opens a channel by the name that `--channel` takes. */
export async function openChannel(spec: string, { band }: ChannelUse): Promise<ChannelSupply> {
  if (/^file:./i.test(spec)) return openMeasured(spec.slice("file:".length), band);
  const name = spec.toLowerCase();
  if (name === "awgn") return { name, notices: [], draw: () => DIRECT_PATH };
  const model = CHANNEL_MODELS.find((candidate) => candidate.name === name);
  if (model)
    return { name, notices: [], draw: (_index, random) => model.draw(random, band), pathLossDb: model.pathLossDb };
  throw new BenchError("usage.unknown-channel", {
    message: `There is no channel named "${spec}".`,
    hint: /[./\\]/.test(spec) ? `For a measured channel write file:${spec}.` : `Choose ${CHANNEL_NAMES}.`,
  });
}
