import { packBits } from "../../coding/bits.js";
import type { SampleSource } from "../../dsp/source.js";
import { mean } from "../../dsp/statistics.js";
import { powerToDb } from "../../dsp/units.js";
import type { IdealReception, Truth } from "../waveform.js";
import { Equalizer } from "./equalizer.js";
import { outputNoise, uncorrelatedTerms, volterraKernel } from "./full-model.js";
import { disturbanceCovariances, pulseResponses, receiverOutputs } from "./known-model.js";
import { type Layout, periodCountOf } from "./layout.js";
import { decodeData, modelSnrDb } from "./receiver.js";
import { fullModelSnr, reduceModel } from "./reduced-model.js";
import { equalizeRun, type RunReader } from "./run-reader.js";

/** The paper's receiver, whose models come from the true channel. The payload begins at sample 0. */
export function demodulateIdeal(
  layout: Layout,
  received: SampleSource,
  byteCount: number,
  truth: Truth,
): IdealReception {
  const { parameters, bands, bank, modulator } = layout;
  const fullModels = disturbanceCovariances(bank, truth.disturbance).map((covariances, band) => {
    const pulse = bands.pulses[band].map((value) => modulator.amplitude * value);
    const response = pulseResponses(bank, pulse, truth.channel)[band];
    return { terms: uncorrelatedTerms(volterraKernel(response)), noise: outputNoise(response, covariances) };
  });
  const equalizers = fullModels.map(({ terms, noise }) => new Equalizer(reduceModel(terms, parameters.memory, noise)));
  const reader: RunReader = { outputs: (first, count) => receiverOutputs(bank, received, first, count) };
  const total = periodCountOf(layout, 8 * byteCount);
  const llrs = equalizeRun(layout, reader, equalizers, { from: 0, to: total, total });
  const fullSnr = mean(fullModels.map(({ terms, noise }) => fullModelSnr(terms, noise)));
  return {
    payload: packBits(decodeData(layout, llrs, 8 * byteCount)),
    details: {
      modelSnrDb: modelSnrDb(equalizers),
      ...(Number.isFinite(fullSnr) && { fullModelSnrDb: powerToDb(fullSnr) }),
    },
  };
}
