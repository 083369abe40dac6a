import { converted } from "../../dsp/convert.js";
import { nextPowerOfTwo } from "../../dsp/fft.js";
import { longestDelayS, type Multipath, throughChannel } from "../../dsp/multipath.js";
import { bandAround, scaleInPlace, sumOfSquares } from "../../dsp/signal.js";
import { readSamples, type SampleSource } from "../../dsp/source.js";
import { mean } from "../../dsp/statistics.js";
import { powerToDb } from "../../dsp/units.js";
import { type Demodulated, scanPackets } from "../acquisition/scan.js";
import type { Lock } from "../lock.js";
import { decodeHeader, encodeHeader, frameBitCount, parseFrame, whitened } from "../packet.js";
import { rescaleEvent } from "../rescale-event.js";
import type { ReceiveEvent, Truth } from "../waveform.js";
import { QPSK } from "./constellation.js";
import { RakeBuilder } from "./full-rake.js";
import { HopReader } from "./hop-reader.js";
import { type CodewordHops, HEADER_COPIES, type OpeningPlan, planPayload, symbolsByHop } from "./hops.js";
import { CHIP_SAMPLES, type Layout } from "./layout.js";
import type { CodewordDecoding } from "./payload-code.js";
import { softValues } from "./soft-values.js";
import { TrainReader, windowFor } from "./symbol-train.js";
import type { Transmitter } from "./transmitter.js";

type Decoded = CodewordDecoding & { readonly meanVariance: number };

export interface DecodedBits {
  readonly bits: Uint8Array;
  readonly details: Record<string, number>;
}

/** A codeword that fails is tried again this often, each time through a better rake. */
const RETRIES = 2;
/** Samples kept before the first path, for the skirts of a band-limited channel. */
const SKIRT_SAMPLES = 32;

/** Each hop channel by itself. A neighbour's edge comes through as well, outside the band of the rake. */
function channelOf(layout: Layout, source: SampleSource, channel: number): SampleSource {
  const { chipRateHz, rollOff } = layout.parameters;
  const format = layout.channelFormats[channel];
  return converted(source, format, { band: bandAround(format.centerHz, (1 + rollOff) * chipRateHz) });
}

function trainReaderFor({ symbolChips, parameters }: Layout, windowSamples: number): TrainReader {
  return new TrainReader(CHIP_SAMPLES * symbolChips, windowSamples, (1 + parameters.rollOff) / CHIP_SAMPLES);
}

function joined(layout: Layout, decoded: readonly Decoded[]): DecodedBits {
  return {
    bits: whitened(Buffer.concat(decoded.map(({ data }) => data)), layout.parameters.user),
    details: {
      sinrDb: -powerToDb(mean(decoded.map(({ meanVariance }) => meanVariance))),
      meanIterations: mean(decoded.map(({ iterations }) => iterations)),
      codewordCount: decoded.length,
      failedCodewords: decoded.filter(({ converged }) => !converged).length,
    },
  };
}

export class Receiver {
  readonly #builder: RakeBuilder;
  readonly #trains: TrainReader;

  constructor(
    private readonly layout: Layout,
    private readonly opening: OpeningPlan,
  ) {
    this.#builder = new RakeBuilder(layout, windowFor(layout.preamble.windowSamples + layout.symbolShape.length / 2));
    this.#trains = trainReaderFor(layout, this.#builder.windowSamples);
  }

  *receive(source: SampleSource): Generator<ReceiveEvent> {
    const { layout } = this;
    const sources = layout.channelFormats.map((_, channel) => channelOf(layout, source, channel));
    const events = scanPackets(sources[layout.homeChannel], layout.preamble, (lock) => this.#demodulate(sources, lock));
    for (const event of events) yield rescaleEvent(event, layout.sentChipSamples / CHIP_SAMPLES);
  }

  #demodulate(sources: readonly SampleSource[], lock: Lock): Demodulated | undefined {
    const { layout, opening } = this;
    const { parameters, symbolChips } = layout;
    const reader = new HopReader(layout, this.#builder, this.#trains, sources, lock, opening.training);
    const byteCount = this.#readHeader(reader, lock);
    if (byteCount === undefined) return undefined;

    const plan = planPayload(layout, frameBitCount(byteCount), opening.endChip, parameters.pilots);
    const { bits, details } = joined(
      layout,
      plan.codewords.map((codeword) => this.#readCodeword(reader, codeword, lock)),
    );
    const { channels } = reader;
    const { clockError, offsets } = channels[0].tracker;
    // A rake leaves out the weakest paths, which the preamble's measurement counts, but for one channel only.
    const home = channels[layout.homeChannel];
    const overHome = mean(channels.map(({ rake }) => rake.energy)) / home.rake.energy;
    const symbolEnergy = overHome * lock.powerGain * sumOfSquares(layout.symbolShape);
    const symbolsPerBit = (plan.endChip - opening.endChip) / symbolChips / (8 * byteCount);
    return {
      ...parseFrame(bits, byteCount),
      sampleCount: Math.round((CHIP_SAMPLES * plan.endChip) / (1 + clockError)),
      snrDb: powerToDb((symbolEnergy * symbolsPerBit) / lock.noiseVariance),
      // The channels lie evenly round the carrier.
      carrierOffsetHz: mean(channels.map(({ tracker }) => tracker.offsets.carrierOffsetHz)),
      clockOffsetPpm: offsets.clockOffsetPpm,
      details,
      response: this.#responseOf(home.whole.symbol(), lock),
    };
  }

  #readHeader(reader: HopReader, lock: Lock): number | undefined {
    const { user } = this.layout.parameters;
    const hops = reader.read(this.opening.header, QPSK);
    const { llrs } = softValues(QPSK, hops, lock.noiseVariance);
    const byteCount = decodeHeader(llrs, user);
    if (byteCount === undefined) return undefined;
    reader.learn(hops, symbolsByHop(this.opening.header, QPSK.map(encodeHeader(byteCount, user, HEADER_COPIES))), true);
    return byteCount;
  }

  #readCodeword(reader: HopReader, { codeword, hops }: CodewordHops, lock: Lock): Decoded {
    const { constellation, parameters } = this.layout;
    const read = reader.read(hops, constellation);
    let soft = softValues(constellation, read, lock.noiseVariance);
    let decoding = codeword.decode(soft.llrs, parameters.iterations);
    for (let retry = 0; retry < RETRIES && !decoding.converged; retry++) {
      // Early in a packet, the codeword's own symbols add much to what is known of the channel.
      soft = softValues(constellation, reader.recombined(read, soft.means), lock.noiseVariance);
      decoding = codeword.decode(soft.llrs, parameters.iterations);
    }
    const symbols = decoding.converged ? symbolsByHop(hops, constellation.map(decoding.sent)) : soft.means;
    reader.learn(read, symbols, decoding.converged);
    return { ...decoding, meanVariance: soft.meanVariance };
  }

  /** With delays from the first path. Two taps a chip each hold the whole gain of a path, so they are halved. */
  #responseOf(symbol: Float32Array, lock: Lock): Multipath {
    const { sampleRateHz, centerHz } = this.layout.channelFormats[this.layout.homeChannel];
    const gains = scaleInPlace(this.#builder.response(symbol), 1 / CHIP_SAMPLES);
    const delaysS = Float64Array.from(
      { length: gains.length / 2 },
      (_, i) => (i - lock.firstPathSamples) / sampleRateHz,
    );
    return { delaysS, gains, referenceHz: centerHz };
  }
}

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
    return joined(layout, decoded);
  }
}
