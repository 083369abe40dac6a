// What the th-pam measurements share: blind packets through the emulator's signal path, without its wire protocol.
import { receivedSource } from "../../src/channel/reception.js";
import { MILD_IMPAIRMENTS, type Scene } from "../../src/channel/scene.js";
import { sumOfSquares } from "../../src/dsp/signal.js";
import { readSamples, type SampleSource, signalOf, sliced, sourceOf } from "../../src/dsp/source.js";
import { powerToDb } from "../../src/dsp/units.js";
import type { Crossing } from "../../src/measure/link/air.js";
import { packetsIn } from "../../src/phy/receive.js";
import type { Modem, Packet } from "../../src/phy/waveform.js";

/** Short, since a packet only has to show the equalizer's output. */
export const PAYLOAD_BYTES = 256;
/** Where the code's reference curve puts 8% errors in packets of 1024 bytes. */
export const THRESHOLD_DB = 3.67;

const MARGIN_SAMPLES = 50_000;
/** The converter's full scale is this far above the capture's RMS. */
const HEADROOM_DB = 20;

export function crossingOf({ source, payloadStart }: Packet, index: number): Crossing {
  const payloadSection = sliced(source, payloadStart, source.sampleCount - payloadStart);
  return { index, payloadSection, sampleCount: source.sampleCount + MARGIN_SAMPLES };
}

export function capture({ source }: Packet, scene: Scene): SampleSource {
  const setup = {
    transmission: { source, repeat: false },
    scene,
    impairments: MILD_IMPAIRMENTS,
    format: source.format,
  };
  const at = (gainDb: number, converterBits: number): SampleSource =>
    receivedSource({ ...setup, gainDb, converterBits, captureIndex: 0 });
  const trial = readSamples(at(-60, 24), 32_768, 32_768);
  const gainDb = -60 - HEADROOM_DB - powerToDb(sumOfSquares(trial) / trial.length);
  return sourceOf(signalOf(sliced(at(gainDb, 12), 0, source.sampleCount + MARGIN_SAMPLES)));
}

/** Undefined if the packet is missed. */
export function equalizedSnrDb(modem: Modem, samples: SampleSource, receiver: string): number | undefined {
  const [packet] = packetsIn(modem, samples, receiver);
  return packet?.details?.equalizedSnrDb;
}

const MOST_TRIALS = 6;
/** Nearer than this to the threshold, the rest of the way is taken to be decibel for decibel. */
const NEAR_DB = { below: 0.4, above: 0.8 };

/** The level at which `snrAt`, which falls as the level rises, meets the threshold; -Infinity if it never does. */
export function levelAtThreshold(snrAt: (levelDb: number) => number | undefined, guessDb: number): number {
  let [levelDb, goodDb] = [guessDb, Number.NEGATIVE_INFINITY];
  for (let trial = 0; trial < MOST_TRIALS; trial++) {
    const overDb = (snrAt(levelDb) ?? 0) - THRESHOLD_DB;
    if (overDb > -NEAR_DB.below && overDb < NEAR_DB.above) return levelDb + overDb;
    if (overDb > 0) goodDb = Math.max(goodDb, levelDb);
    // Below the threshold the ratio reads high, and echoes make it slow to rise.
    levelDb += overDb > 0 ? overDb : (1.5 + trial / 2) * overDb;
  }
  return goodDb;
}
