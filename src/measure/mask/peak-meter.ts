import { nextPowerOfTwo } from "../../dsp/fft.js";
import { BLOCK_SAMPLES, cached, type SampleSource } from "../../dsp/source.js";
import { FrameSpectra, type Metering, type Trace } from "./frames.js";

/** In standard deviations of the filter's Gaussian impulse response. */
const HALF_SPAN = 4;
const COARSE_HOP = 1.5;
/** The fine steps miss the top of an impulse by at most 0.07 dB. */
const FINE_HOP = 0.25;

/** A Gaussian filter's skirts are a parabola in dB, which so finds the top of a line that lies between two bins. */
function withLineTops(powers: Float64Array): Float64Array {
  return powers.map((power, k) => {
    const [below, above] = [Math.log(powers[k - 1] / power), Math.log(powers[k + 1] / power)];
    if (!(below <= 0 && above <= 0 && below + above < 0 && Number.isFinite(below + above))) return power;
    return power * Math.exp(-((above - below) ** 2) / (8 * (above + below)));
  });
}

/**
 * A peak detector on the envelope behind a Gaussian filter that is `resolutionHz` wide at -3 dB, as in a spectrum
 * analyser. Time is covered coarsely, and finely wherever the worst ratio to `limitAt` could be beaten.
 */
export function* meterPeak(
  sources: readonly SampleSource[],
  resolutionHz: number,
  limitAt: (frequencyHz: number) => number,
): Metering<Trace> {
  const { format } = sources[0];
  const deviation = (Math.sqrt(Math.LN2) * format.sampleRateHz) / (Math.PI * resolutionHz);
  const half = Math.ceil(HALF_SPAN * deviation);
  const window = new Float32Array(2 * half + 1).map((_, i) => Math.exp(-(((i - half) / deviation) ** 2) / 2));
  const frames = new FrameSpectra(format, window, Math.max(nextPowerOfTwo(window.length), 32));
  const { firstHz, stepHz, binCount } = frames;
  const weights = new Float64Array(binCount).map((_, k) => 1 / limitAt(firstHz + k * stepHz));
  const held = new Float64Array(binCount);
  const look = (source: SampleSource, middle: number): number => {
    const powers = frames.at(source, middle - half);
    let worst = 0;
    for (let k = 0; k < binCount; k++) {
      if (powers[k] > held[k]) held[k] = powers[k];
      if (powers[k] * weights[k] > worst) worst = powers[k] * weights[k];
    }
    return worst;
  };

  const hop = Math.max(Math.floor(COARSE_HOP * deviation), 1);
  const fineHop = Math.max(Math.floor(FINE_HOP * deviation), 1);
  const coarseLoss = Math.exp(-((hop / 2 / deviation) ** 2));
  let worst = 0;
  for (const source of sources.map((whole) => cached(whole, Math.max(BLOCK_SAMPLES, 4 * half)))) {
    let [before, here, reported] = [0, look(source, 0), 0];
    for (let middle = 0; middle < source.sampleCount + hop; middle += hop) {
      const after = look(source, middle + hop);
      // A steady signal has no top between the frames.
      const isTop = here >= before && here >= after && here > 1.01 * Math.min(before, after);
      if (isTop && here > worst * coarseLoss) {
        for (let offset = fineHop; offset < hop / 2 + fineHop; offset += fineHop) {
          worst = Math.max(worst, look(source, middle - offset), look(source, middle + offset));
        }
      }
      worst = Math.max(worst, here);
      [before, here] = [here, after];
      if (middle - reported >= BLOCK_SAMPLES) {
        yield middle - reported;
        reported = middle;
      }
    }
  }
  const gain = window.reduce((sum, value) => sum + value, 0) ** 2;
  return { firstHz, stepHz, powers: withLineTops(held).map((power) => power / gain) };
}
