import { nextPowerOfTwo } from "../../dsp/fft.js";
import { longestDelayS, throughChannel } from "../../dsp/multipath.js";
import { readSamples, type SampleSource } from "../../dsp/source.js";
import type { Truth } from "../waveform.js";
import { RakeBuilder } from "./full-rake.js";
import { planPayload } from "./hops.js";
import { CHIP_SAMPLES, type Layout } from "./layout.js";
import { channelOf, type DecodedBits, joinCodewords, trainReaderFor } from "./receiver.js";
import { softValues } from "./soft-values.js";
import type { Transmitter } from "./transmitter.js";

/** Samples kept before the first path, for the skirts of a band-limited channel. */
const SKIRT_SAMPLES = 32;

/** For coded bits that begin at sample 0, given the true channel. Noise and interference are still measured. */
export class IdealReceiver {
  /** By the length of the window. */
  readonly #builders = new Map<number, RakeBuilder>();

  constructor(
    private readonly layout: Layout,
    private readonly transmitter: Transmitter,
  ) {}

  demodulate(received: SampleSource, bitCount: number, truth: Truth): DecodedBits {
    const { layout } = this;
    const { constellation, symbolShape, parameters, channelFormats } = layout;
    const { sampleRateHz } = channelFormats[0];
    const reach = longestDelayS(truth.channel) * sampleRateHz + symbolShape.length / 2 + 2 * SKIRT_SAMPLES;
    const windowSamples = nextPowerOfTwo(reach);
    const builder = this.#builders.get(windowSamples) ?? new RakeBuilder(layout, windowSamples);
    this.#builders.set(windowSamples, builder);
    const channels = channelFormats.map((_, channel) => {
      const arrived = channelOf(layout, throughChannel(this.transmitter.symbolOn(channel), truth.channel), channel);
      const rake = builder.exactRake(readSamples(arrived, -SKIRT_SAMPLES, windowSamples));
      return { source: channelOf(layout, received, channel), rake };
    });
    const trains = trainReaderFor(layout, windowSamples);
    const alignment = { sentIndex: 0, position: -SKIRT_SAMPLES, clockError: 0, phaseRad: 0, carrierStepRad: 0 };
    const decoded = planPayload(layout, bitCount, 0, 0).codewords.map(({ codeword, hops }) => {
      const read = hops.map((hop) => {
        const { source, rake } = channels[hop.channel];
        const train = trains.recycled().read(source, alignment, CHIP_SAMPLES * hop.startChip, hop.dataSymbols);
        return { hop, outputs: trains.combine(train, rake.main, rake.first), energy: rake.energy };
      });
      const { llrs, meanVariance } = softValues(constellation, read, truth.noiseDensity * sampleRateHz);
      return { ...codeword.decode(llrs, parameters.iterations), meanVariance };
    });
    return joinCodewords(layout, decoded);
  }
}
