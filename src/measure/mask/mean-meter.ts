import { nextPowerOfTwo } from "../../dsp/fft.js";
import { sumOfSquares } from "../../dsp/signal.js";
import { BLOCK_SAMPLES, cached, type SampleSource } from "../../dsp/source.js";
import { FrameSpectra, type Metering, type Trace } from "./frames.js";
import { AVERAGING_S } from "./masks.js";
import { withoutScatter } from "./scatter.js";

export interface MeanReading {
  /** The highest RMS power in the resolution bandwidth, over any one averaging time. */
  readonly raw: Trace;
  /** The same with the random scatter of noise-like stretches taken out. */
  readonly settled: Trace;
  /** The power in each bin alone, over the whole signal. */
  readonly overall: Trace;
}

/** With this many bins in the resolution bandwidth, a tone anywhere reads within 0.02 dB. */
const FEWEST_BINS = 5;
/** With fewer, scatter is as large as the ripple of a real spectrum, and is left in. */
const FEWEST_AVERAGES = 4;
const LARGEST_FRAME = 2 ** 22;
/** The averaging time slides in this many steps, so a burst that just fills it reads at most 0.11 dB low. */
const STEPS_PER_AVERAGE = 20;

/** The sum of `width` neighbouring bins round each; the width need not be whole. */
function integrated(bins: Float64Array, width: number): Float64Array {
  const reach = Math.ceil((width - 1) / 2);
  const sums = new Float64Array(bins.length);
  for (let offset = -reach; offset <= reach; offset++) {
    const weight = Math.min((width + 1) / 2 - Math.abs(offset), 1);
    const end = Math.min(bins.length, bins.length - offset);
    for (let k = Math.max(-offset, 0); k < end; k++) sums[k] += weight * bins[k + offset];
  }
  return sums;
}

function addInto(sum: Float64Array | Float32Array, values: Float32Array): void {
  for (let k = 0; k < sum.length; k++) sum[k] += values[k];
}

function holdHighest(held: Float64Array, values: Float64Array): void {
  for (let k = 0; k < held.length; k++) if (values[k] > held[k]) held[k] = values[k];
}

interface Step {
  readonly powers: Float32Array;
  sampleCount: number;
}

/**
 * An RMS detector behind a rectangular filter, over sources of one format. Squared Hann windows a third apart add
 * up to a constant, and they run past both ends, so every sample counts alike: a pulse at the very start is not lost.
 */
export function* meterMean(
  sources: readonly SampleSource[],
  resolutionHz: number,
  fewestAverages = FEWEST_AVERAGES,
): Metering<MeanReading> {
  const { format } = sources[0];
  const wanted = nextPowerOfTwo((FEWEST_BINS * format.sampleRateHz) / resolutionHz);
  const size = Math.min(Math.max(wanted, 256), LARGEST_FRAME);
  const hop = Math.round(size / 3);
  const window = new Float32Array(size).map((_, i) => Math.sin((Math.PI * (i + 0.5)) / size) ** 2);
  const frames = new FrameSpectra(format, window, size);
  const { firstHz, stepHz, binCount } = frames;
  const scale = hop / (size * sumOfSquares(window));
  const binsPerResolution = Math.min(resolutionHz / stepHz, 2 * binCount);
  const stepSamples = Math.max((AVERAGING_S * format.sampleRateHz) / STEPS_PER_AVERAGE, hop);
  const stepsPerAverage = Math.max(Math.round((AVERAGING_S * format.sampleRateHz) / stepSamples), 1);

  const [raw, settled, overall] = [0, 1, 2].map(() => new Float64Array(binCount));
  const steps: Step[] = [];
  const takeReading = (): void => {
    const sum = new Float64Array(binCount);
    for (const step of steps) addInto(sum, step.powers);
    const sampleCount = steps.reduce((total, step) => total + step.sampleCount, 0);
    for (let k = 0; k < binCount; k++) sum[k] *= scale / sampleCount;
    const readings = integrated(sum, binsPerResolution);
    holdHighest(raw, readings);
    const averages = (resolutionHz * sampleCount) / format.sampleRateHz;
    holdHighest(settled, averages < fewestAverages ? readings : withoutScatter(readings, binsPerResolution, averages));
  };

  const totalSamples = sources.reduce((total, source) => total + source.sampleCount, 0);
  let [doneSamples, stepCount] = [0, 0];
  for (const whole of sources) {
    // Each sample lies in three frames.
    const source = cached(whole, Math.max(size, BLOCK_SAMPLES));
    for (let middle = -hop; middle < source.sampleCount + hop; middle += hop) {
      // What is left at the end joins the last step, so that no reading is over a shorter time than it could be.
      const stepIsFull = doneSamples + hop / 2 >= stepCount * stepSamples;
      if (stepCount === 0 || (stepIsFull && totalSamples - doneSamples >= stepSamples)) {
        if (steps.length === stepsPerAverage) {
          takeReading();
          steps.shift();
        }
        steps.push({ powers: new Float32Array(binCount), sampleCount: 0 });
        stepCount++;
      }
      const step = steps[steps.length - 1];
      const powers = frames.at(source, middle - hop);
      addInto(step.powers, powers);
      addInto(overall, powers);
      const covered = middle < 0 ? 0 : Math.max(Math.min(hop, source.sampleCount - middle), 0);
      step.sampleCount += covered;
      doneSamples += covered;
      yield covered;
    }
  }
  takeReading();
  const trace = (powers: Float64Array): Trace => ({ firstHz, stepHz, powers });
  const overallPowers = overall.map((power) => (power * scale) / totalSamples);
  return { raw: trace(raw), settled: trace(settled), overall: trace(overallPowers) };
}
