// Models derived from a channel that is known, as the paper assumes.
import { type Multipath, throughChannel } from "../../dsp/multipath.js";
import { type SampleSource, sourceOf } from "../../dsp/source.js";
import type { FilterBank } from "./autocorrelation.js";
import { SLOT_SAMPLES, slotStart } from "./sub-bands.js";

/** The receiver's outputs in each sub-band, for `count` periods from `first` on. */
export function receiverOutputs(bank: FilterBank, source: SampleSource, first: number, count: number): Float32Array[] {
  return bank.correlate(source, slotStart(bank.bands, first), 2 * count);
}

/** What each receive filter makes of one pulse that has passed the channel, in the slots of `receiverOutputs`. */
export function pulseResponses(bank: FilterBank, pulse: Float32Array, channel: Multipath): Float32Array[] {
  const { format, slotSamples } = bank.bands;
  const received = throughChannel(sourceOf({ format, samples: pulse }), channel);
  const start = slotStart(bank.bands, 0);
  return bank.split(received, start, Math.ceil((received.sampleCount - start) / slotSamples));
}

const MEASURED_SLOTS = 2048;

/** The covariances that `outputNoise` needs, for each sub-band, measured on the disturbance alone. */
export function disturbanceCovariances(bank: FilterBank, disturbance: SampleSource): Float64Array[] {
  const { slotSamples, pulses } = bank.bands;
  const wholeSlots = Math.floor((disturbance.sampleCount - pulses[0].length / 2) / slotSamples);
  return bank.split(disturbance, 0, Math.min(Math.max(wholeSlots, 2), MEASURED_SLOTS)).map((noise) => {
    const covariances = new Float64Array(2 * (SLOT_SAMPLES + 1));
    const count = noise.length / 2 - SLOT_SAMPLES;
    for (let lag = 0; lag <= SLOT_SAMPLES; lag++) {
      let re = 0;
      let im = 0;
      for (let j = 0, i = 2 * lag; j < 2 * count; i += 2, j += 2) {
        re += noise[i] * noise[j] + noise[i + 1] * noise[j + 1];
        im += noise[i + 1] * noise[j] - noise[i] * noise[j + 1];
      }
      covariances.set([re / count, im / count], 2 * lag);
    }
    return covariances;
  });
}
