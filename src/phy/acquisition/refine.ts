// Third stage: the carrier and clock errors to a fraction of the search grid, by Gauss-Newton steps on the spectra
// of the periods, where both errors are phases that grow in step with time.
import { fft, inverseFft } from "../../dsp/fft.js";
import { delayBinsInPlace } from "../../dsp/rotate.js";
import { addInPlace, powersOf, scaleInPlace } from "../../dsp/signal.js";
import { type SampleSource, Scratch } from "../../dsp/source.js";
import { momentsOf } from "../../dsp/spectrum.js";
import type { Location } from "./locate.js";
import type { SearchPlan } from "./search-plan.js";

export interface Refinement extends Location {
  /** The variance of the matched filter's output in one period, from how the repeats differ. */
  readonly periodVariance: number;
}

const STEPS = 2;
const spectrumSpace = new Scratch();

function meanOf(rows: readonly Float32Array[]): Float32Array {
  const mean = new Float32Array(rows[0].length);
  for (const row of rows) addInPlace(mean, row);
  return scaleInPlace(mean, 1 / rows.length);
}

/** Per sample of the time domain. */
function varianceOf(spectra: readonly Float32Array[]): number {
  const mean = meanOf(spectra);
  let sum = 0;
  for (const bins of spectra) {
    for (let i = 0; i < mean.length; i++) sum += (bins[i] - mean[i]) * (bins[i] - mean[i]);
  }
  return sum / (spectra.length - 1) / (mean.length / 2) ** 2;
}

/** The mean spectrum with the delays that hold only noise taken out. */
function denoised(spectra: readonly Float32Array[], variance: number): Float32Array {
  const response = inverseFft(meanOf(spectra));
  const least = (4 * variance) / spectra.length;
  powersOf(response).forEach((power, i) => {
    if (power < least) response.fill(0, 2 * i, 2 * i + 2);
  });
  return fft(response);
}

/** The least-squares slopes of phase and of delay against the period's number. */
function remainingErrors(spectra: readonly Float32Array[], reference: Float32Array): [number, number] {
  const { energy, centreRad, spread, offsetsRad } = momentsOf(reference);
  let phaseSlope = 0;
  let delaySlope = 0;
  let leverage = 0;
  for (const [k, bins] of spectra.entries()) {
    const fromMiddle = k - (spectra.length - 1) / 2;
    let flat = 0;
    let tilted = 0;
    for (let bin = 0; bin < offsetsRad.length; bin++) {
      const lead = bins[2 * bin + 1] * reference[2 * bin] - bins[2 * bin] * reference[2 * bin + 1];
      flat += lead;
      tilted += lead * offsetsRad[bin];
    }
    phaseSlope += fromMiddle * flat;
    delaySlope -= fromMiddle * tilted;
    leverage += fromMiddle ** 2;
  }
  const slip = delaySlope / (spread * energy * leverage);
  return [phaseSlope / (energy * leverage) + slip * centreRad, slip];
}

export function refine(matched: SampleSource, location: Location, plan: SearchPlan): Refinement {
  const { periodSamples, coreSamples, signs, syncCount } = plan;
  let { carrierRadPerPeriod, slipSamplesPerPeriod } = location;
  const middle = (signs.length - 1) / 2;
  const all = spectrumSpace.take(2 * signs.length * coreSamples);
  const spectra = Array.from(signs, (sign, k) => {
    const position = location.middlePosition + (k - middle) * (periodSamples + slipSamplesPerPeriod);
    const whole = Math.round(position);
    const phaseRad = (sign < 0 ? Math.PI : 0) - carrierRadPerPeriod * (k - middle);
    const window = all.subarray(2 * k * coreSamples, 2 * (k + 1) * coreSamples);
    matched.read(whole - coreSamples / 4, window);
    return delayBinsInPlace(fft(window, window), whole - position, phaseRad);
  });
  // Next to a change of sign the code's sidelobes do not cancel, and would count as noise.
  const repeats = spectra.slice(1, syncCount - 1);
  const roughVariance = varianceOf(repeats);
  for (let step = 0; step < STEPS; step++) {
    const [carrierRad, slip] = remainingErrors(spectra, denoised(spectra, roughVariance));
    if (!Number.isFinite(carrierRad + slip)) break;
    spectra.forEach((bins, k) => {
      delayBinsInPlace(bins, -slip * (k - middle), -carrierRad * (k - middle));
    });
    carrierRadPerPeriod += carrierRad;
    slipSamplesPerPeriod += slip;
  }
  return { ...location, carrierRadPerPeriod, slipSamplesPerPeriod, periodVariance: varianceOf(repeats) };
}
