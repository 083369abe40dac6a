import { DIRECT_PATH, type Multipath } from "../dsp/multipath.js";
import type { SampleSource } from "../dsp/source.js";

/** A neighbour that is always on: Gaussian noise in a band, or a tone if the band has no width. */
export interface NarrowbandInterferer {
  readonly centerHz: number;
  readonly bandwidthHz: number;
  /** Mean |x|² at the receiver's input. */
  readonly power: number;
}

/** What is imperfect about an emulated pair of radios. */
export interface Impairments {
  /** How much faster the transmitter's sample clock runs than the receiver's. */
  readonly clockOffsetPpm: number;
  /** How much higher the transmitter's carrier is. Between two real formats only the clock matters. */
  readonly carrierOffsetPpm: number;
  /** The burst begins a random time after the capture, up to this. */
  readonly triggerDelayMaxS: number;
  /** RMS error of each sampling instant. */
  readonly jitterS: number;
  /** The -3 dB width of the carrier, whose phase is a random walk. */
  readonly phaseNoiseLinewidthHz: number;
  /** As a share of the converter's full scale. */
  readonly dcOffset: number;
  readonly iqGainDb: number;
  readonly iqPhaseDeg: number;
  /** Peak-to-peak ripple of the front end's gain across the band, from reflections in its cables. */
  readonly rippleDb: number;
  /** The delay of cables and filters, which calibration removes. */
  readonly systemDelayS: number;
}

/** Everything between an emulated generator's output and an emulated digitizer's converter. */
export interface Scene {
  /** Fixes every random draw of the captures that follow. */
  readonly seed: number;
  readonly channel: Multipath;
  /** N0 at the receiver's input, in full-scale² per hertz. */
  readonly noiseDensity: number;
  readonly interferers: readonly NarrowbandInterferer[];
  /** Other transmitters as they arrive, already mixed. It repeats, and starts with the capture. */
  readonly background?: SampleSource;
  /** Changes to the emulator's own impairments. */
  readonly impairments?: Partial<Impairments>;
}

/** The scene that an emulator was started with, and other random draws for each seed. */
export interface OwnScene {
  readonly own: true;
  readonly seed: number;
}

export const NO_IMPAIRMENTS: Impairments = {
  clockOffsetPpm: 0,
  carrierOffsetPpm: 0,
  triggerDelayMaxS: 0,
  jitterS: 0,
  phaseNoiseLinewidthHz: 0,
  dcOffset: 0,
  iqGainDb: 0,
  iqPhaseDeg: 0,
  rippleDb: 0,
  systemDelayS: 0,
};

/** A decent pair of radios on separate crystals. */
export const MILD_IMPAIRMENTS: Impairments = {
  ...NO_IMPAIRMENTS,
  clockOffsetPpm: 5,
  carrierOffsetPpm: 5,
  triggerDelayMaxS: 1e-6,
  jitterS: 0.3e-12,
  phaseNoiseLinewidthHz: 5,
  dcOffset: 0.002,
  iqGainDb: 0.05,
  iqPhaseDeg: 0.3,
};

/** A cable, with noise some 60 dB below full scale in 1 GHz. */
export const QUIET_SCENE: Scene = { seed: 1, channel: DIRECT_PATH, noiseDensity: 1e-15, interferers: [] };
