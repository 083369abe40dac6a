import { type Band, bandAround, type SignalFormat } from "../../dsp/signal.js";
import { overlaid, type SampleSource, sourceOf } from "../../dsp/source.js";
import { kaiser, rootRaisedCosine, tenDbWidth } from "../../dsp/windows.js";

export const SAMPLE_RATE_HZ = 1.6e9;
const BANDWIDTH_HZ = 1e9;
/**
 * Pulses stand one delay D apart, reference and data in turn; each such interval is a slot. A sub-band is worked on
 * at this many samples a slot, which is two for each Nyquist period of its pulse.
 */
export const SLOT_SAMPLES = 8;
/** Slots from a pulse's first sample to its middle. */
export const PULSE_LEAD_SLOTS = 2;

const ROLL_OFF = 0.25;
const PERIODS_PER_SLOT = 4;
const taper = kaiser(2);

/** The band cut into equal parts that do not overlap. */
export interface SubBands {
  readonly format: SignalFormat;
  readonly count: number;
  /** D, in samples of `format`. */
  readonly slotSamples: number;
  /** The complex pulse of each sub-band, lowest first, with Σ|p|² = 1. It is also that sub-band's receive filter. */
  readonly pulses: readonly Float32Array[];
}

export function divideBand(centerHz: number, count: number): SubBands {
  const slotSamples = SLOT_SAMPLES * count;
  const middle = PULSE_LEAD_SLOTS * slotSamples;
  const envelope = Array.from({ length: 2 * middle }, (_, n) => {
    const slots = (n - middle) / slotSamples;
    return rootRaisedCosine(PERIODS_PER_SLOT * slots, ROLL_OFF) * taper(slots / PULSE_LEAD_SLOTS);
  });
  const norm = Math.hypot(...envelope);
  const pulses = Array.from({ length: count }, (_, band) => {
    const stepRad = (2 * Math.PI * ((band + 0.5) / count - 0.5) * BANDWIDTH_HZ) / SAMPLE_RATE_HZ;
    return Float32Array.from(
      envelope.flatMap((value, n) => [Math.cos, Math.sin].map((part) => (value / norm) * part(stepRad * (n - middle)))),
    );
  });
  return { format: { complex: true, sampleRateHz: SAMPLE_RATE_HZ, centerHz }, count, slotSamples, pulses };
}

/** Periods by which the receiver starts early, so that a model is causal although filters ring before their peak. */
export const LEAD_PERIODS = 3;

/**
 * Where the slots of period `period` - `LEAD_PERIODS` begin, for symbols whose first path arrives at sample 0.
 * The slots open one Nyquist period before that path, and are not otherwise fitted to the channel.
 */
export function slotStart({ slotSamples }: SubBands, period: number): number {
  return (2 * (period - LEAD_PERIODS) - 1 / 4) * slotSamples;
}

/** Between the outer sub-bands' -10 dB edges. */
export function occupiedBand({ format, count }: SubBands): Band {
  const lostHz = (1 - tenDbWidth(ROLL_OFF) / (1 + ROLL_OFF)) * (BANDWIDTH_HZ / count);
  return bandAround(format.centerHz, BANDWIDTH_HZ - lostHz);
}

/** One pulse in every sub-band. Their spectra do not overlap, so its spectrum is that of random symbols. */
export function spectrumProbe({ format, pulses }: SubBands): SampleSource {
  return overlaid(pulses.map((samples) => ({ source: sourceOf({ format, samples }), start: 0 })));
}
