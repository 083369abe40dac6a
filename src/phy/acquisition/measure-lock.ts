// Last stage: the response, from the repeats with carrier and clock taken out of the samples themselves. The
// matched filter's own output will not do, because a carrier error within one period spoils the code's zero sidelobes.
import { correlated } from "../../dsp/filter.js";
import { powersOf, sumOfSquares } from "../../dsp/signal.js";
import { readSamples, repeated, type SampleSource, sourceOf } from "../../dsp/source.js";
import { indexOfMax } from "../../dsp/statistics.js";
import { Despreader } from "../despread.js";
import { type Alignment, type Lock, readAligned } from "../lock.js";
import type { Refinement } from "./refine.js";
import type { SearchPlan } from "./search-plan.js";

/** A path counts as the first if it is this far above the noise, and within 10 dB of the strongest, which a pulse's sidelobe is not. */
const FIRST_PATH_OVER_NOISE = 14;
const FIRST_PATH_SHARE = 0.1;

/** Even with no noise, the ends of the refinement's window leave this much slip over half of the repeats. */
const SLIP_BIAS_SAMPLES = 0.025;

function firstPathOf(powers: Float64Array, noise: number): number {
  const peak = powers[indexOfMax(powers)];
  const least = Math.min(Math.max(FIRST_PATH_OVER_NOISE * noise, FIRST_PATH_SHARE * peak), peak);
  let index = powers.findIndex((power) => power >= least);
  while (powers[index + 1] > powers[index]) index++;
  return index;
}

export function measureLock(source: SampleSource, refinement: Refinement, plan: SearchPlan): Lock {
  const { periodSamples, windowSamples, syncCount, signs, template, templateEnergy, degreesPerSample } = plan;
  const { middlePosition, slipSamplesPerPeriod, carrierRadPerPeriod, periodVariance } = refinement;
  const stretch = 1 + slipSamplesPerPeriod / periodSamples;
  // The response is measured over the repeats, so its phase and delay are surest in their middle.
  // The matched filter's output tells of the middle of the period, half a period after its own index.
  const sentIndex = (syncCount * periodSamples) / 2;
  const fromMiddle = sentIndex - (signs.length * periodSamples) / 2;
  const alignment: Alignment = {
    sentIndex,
    position: middlePosition - windowSamples / 4 + periodSamples / 2 + fromMiddle * stretch,
    clockError: 1 / stretch - 1,
    phaseRad: 0,
    carrierStepRad: carrierRadPerPeriod / (periodSamples * stretch),
  };

  // The first period lacks the echoes of the one before it.
  const periodCount = syncCount - 1;
  const periods = new Despreader(periodSamples * periodCount, periodCount, periodSamples);
  readAligned(source, alignment, periodSamples, periods.samples);
  periods.space(periodCount, periodSamples, () => 1 / (periodCount * templateEnergy));
  const circular = correlated(repeated(sourceOf({ format: source.format, samples: periods.add(0) })), template);
  const response = readSamples(circular, 0, windowSamples);

  const powers = powersOf(response);
  const responseVariance = periodVariance / templateEnergy ** 2 / periodCount;
  const energy = sumOfSquares(response) - windowSamples * responseVariance;
  const powerGain = Math.max(energy * degreesPerSample, responseVariance);
  const phaseVariance = responseVariance / (2 * powerGain);
  const leverage = (signs.length * (signs.length ** 2 - 1) * periodSamples ** 2) / 12;
  const slopeVariance = (phaseVariance * periodCount) / leverage;
  return {
    ...alignment,
    response,
    responseVariance,
    noiseVariance: periodVariance / templateEnergy,
    powerGain,
    firstPathSamples: firstPathOf(powers, responseVariance),
    uncertainty: {
      phaseRad: phaseVariance,
      carrierStepRad: slopeVariance,
      position: phaseVariance / plan.rmsBandwidthRad ** 2,
      clockError: Math.max(slopeVariance / plan.rmsBandwidthRad ** 2, (SLIP_BIAS_SAMPLES / sentIndex) ** 2),
    },
  };
}
