import { binFrequency, inverseFft, nextPowerOfTwo } from "../../dsp/fft.js";
import type { Band, SignalFormat } from "../../dsp/signal.js";
import { dbToAmplitude } from "../../dsp/units.js";

/** The width at which the fifth derivative of a Gaussian just fits the FCC indoor mask (the paper's Eq. 5). */
const SIGMA_S = 50.8e-12;
/** Beyond this the basic pulse's spectrum is more than 100 dB down. */
export const HIGHEST_PULSE_HZ = 20e9;

/** A sum of weighted and delayed copies of the basic pulse, one from each generator (Eq. 6). */
export interface PulseCombination {
  readonly weights: readonly number[];
  readonly delaysPs: readonly number[];
}

export const MOST_GENERATORS = 32;

/** The magnitude of the basic pulse's spectrum, which is 1 at its peak. */
export function basicSpectrum(frequencyHz: number): number {
  const ratio = (2 * Math.PI * SIGMA_S * frequencyHz) / Math.sqrt(5);
  return ratio ** 5 * Math.exp(2.5 * (1 - ratio * ratio));
}

/** The spectrum of a combined pulse as [re, im], for frequencies above 0. */
function pulseSpectrum({ weights, delaysPs }: PulseCombination, frequencyHz: number): [number, number] {
  let [re, im] = [0, 0];
  for (let k = 0; k < weights.length; k++) {
    // Five derivatives turn the phase by a quarter.
    const angle = Math.PI / 2 - 2e-12 * Math.PI * frequencyHz * delaysPs[k];
    re += weights[k] * Math.cos(angle);
    im += weights[k] * Math.sin(angle);
  }
  const magnitude = basicSpectrum(frequencyHz);
  return [re * magnitude, im * magnitude];
}

const BAND_STEP_HZ = 5e6;
/** A hair above -10 dB, where the skirts of a pulse that was designed for the FCC mask lie. */
const EDGE_RATIO = dbToAmplitude(-9.97);

/** The outermost frequencies within 10 dB of the peak. */
export function pulseBand(pulse: PulseCombination): Band {
  const magnitudes = Array.from({ length: HIGHEST_PULSE_HZ / BAND_STEP_HZ }, (_, k) =>
    Math.hypot(...pulseSpectrum(pulse, k * BAND_STEP_HZ)),
  );
  const least = EDGE_RATIO * Math.max(...magnitudes);
  const isStrong = (magnitude: number): boolean => magnitude >= least;
  return {
    lowHz: magnitudes.findIndex(isStrong) * BAND_STEP_HZ,
    highHz: magnitudes.findLastIndex(isStrong) * BAND_STEP_HZ,
  };
}

/**
 * `count` samples of a combined pulse whose delays count from the first sample, at the same scale in every format.
 * The spectrum is tapered over the last `taperHz` that the format holds, so that nothing aliases onto the mask's edge.
 */
export function samplePulse(
  pulse: PulseCombination,
  format: SignalFormat,
  count: number,
  taperHz: number,
): Float32Array {
  const { complex, sampleRateHz, centerHz } = format;
  const size = nextPowerOfTwo(2 * count);
  const bins = new Float32Array(2 * size);
  for (let bin = 0; bin < size; bin++) {
    const offsetHz = binFrequency(bin, size) * sampleRateHz;
    if (centerHz + offsetHz <= 0) continue;
    const taper = Math.sin((Math.PI / 2) * Math.min((sampleRateHz / 2 - Math.abs(offsetHz)) / taperHz, 1)) ** 2;
    const gain = (taper * (complex ? Math.SQRT2 : 2) * sampleRateHz) / HIGHEST_PULSE_HZ;
    const [re, im] = pulseSpectrum(pulse, centerHz + offsetHz);
    bins[2 * bin] = gain * re;
    bins[2 * bin + 1] = gain * im;
  }
  const samples = inverseFft(bins).slice(0, 2 * count);
  return complex ? samples : samples.filter((_, i) => i % 2 === 0);
}
