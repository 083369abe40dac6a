import { rotateInPlace } from "../../dsp/rotate.js";
import { toComplex } from "../../dsp/signal.js";
import { concatenated, defineSource, type SampleSource, sourceOf } from "../../dsp/source.js";
import { encodeHeader, frameBits, whitened } from "../packet.js";
import { preambleSigns } from "../preamble.js";
import type { Packet } from "../waveform.js";
import { QPSK } from "./constellation.js";
import { HEADER_COPIES, type Hop, type OpeningPlan, type PayloadPlan, planPayload, symbolsByHop } from "./hops.js";
import type { Layout } from "./layout.js";

/** Evenly spaced copies of a shape, each with a complex amplitude. */
interface Run {
  readonly start: number;
  readonly stride: number;
  readonly shape: Float32Array;
  readonly amplitudes: Float32Array;
}

function addRun({ start, stride, shape, amplitudes }: Run, from: number, into: Float32Array): void {
  const first = Math.max(Math.floor((from - start - shape.length / 2) / stride) + 1, 0);
  const last = Math.min(Math.ceil((from + into.length / 2 - start) / stride), amplitudes.length / 2);
  for (let k = first; k < last; k++) {
    const at = 2 * (start + k * stride - from);
    const re = amplitudes[2 * k];
    const im = amplitudes[2 * k + 1];
    for (let i = Math.max(-at, 0), end = Math.min(shape.length, into.length - at); i < end; i += 2) {
      into[at + i] += re * shape[i] - im * shape[i + 1];
      into[at + i + 1] += re * shape[i + 1] + im * shape[i];
    }
  }
}

/** Eqs. 6 and 7. Each channel's carrier runs on unbroken between its hops, as a digital offset does. */
export class Transmitter {
  /** One symbol on each channel. */
  readonly #shapes: readonly Float32Array[];
  readonly #preamble: Run;

  constructor(
    private readonly layout: Layout,
    private readonly opening: OpeningPlan,
  ) {
    const { chips, preambleChips, homeChannel, sentChipSamples } = layout;
    const shapeOn = (channel: number, values: Float64Array): Float32Array =>
      rotateInPlace(layout.shape(values, sentChipSamples), 0, this.#phaseRad(channel, 1));
    this.#shapes = layout.channelFormats.map((_, channel) => shapeOn(channel, chips));
    const signs = toComplex(preambleSigns(layout.preamble));
    this.#preamble = this.#run(homeChannel, 0, preambleChips.length / 2, shapeOn(homeChannel, preambleChips), signs);
  }

  /** The payload's mean spectrum. */
  get spectrumProbe(): SampleSource {
    // Two symbols that overlap in neither time nor frequency add their power spectra.
    return concatenated(this.#shapes.map((samples) => sourceOf({ format: this.layout.format, samples })));
  }

  packet(payload: Uint8Array): Packet {
    const { layout, opening } = this;
    const { user, pilots } = layout.parameters;
    const header = QPSK.map(encodeHeader(payload.length, user, HEADER_COPIES));
    const bits = frameBits(payload);
    const plan = planPayload(layout, bits.length, opening.endChip, pilots);
    const openingRuns = this.#hopRuns([...opening.training, ...opening.header], header);
    return {
      source: this.#render([this.#preamble, ...openingRuns, ...this.#payloadRuns(plan, bits)], plan.endChip),
      payloadStart: opening.endChip * layout.sentChipSamples + this.#pulseSamples / 2,
    };
  }

  /** The coded bits alone. */
  bare(bits: Uint8Array): SampleSource {
    const plan = planPayload(this.layout, bits.length, 0, 0);
    return this.#render(this.#payloadRuns(plan, bits), plan.endChip);
  }

  /** One symbol of value 1, at sample 0. */
  symbolOn(channel: number): SampleSource {
    return sourceOf({ format: this.layout.format, samples: this.#shapes[channel] });
  }

  get #pulseSamples(): number {
    return this.#shapes[0].length / 2 - 1 - (this.layout.symbolChips / 2 - 1) * this.layout.sentChipSamples;
  }

  #phaseRad(channel: number, sample: number): number {
    const { format, channelFormats } = this.layout;
    return 2 * Math.PI * ((((channelFormats[channel].centerHz - format.centerHz) / format.sampleRateHz) * sample) % 1);
  }

  #run(channel: number, startChip: number, strideChips: number, shape: Float32Array, symbols: Float32Array): Run {
    const [start, stride] = [startChip, strideChips].map((chips) => chips * this.layout.sentChipSamples);
    const amplitudes = rotateInPlace(symbols, this.#phaseRad(channel, start), this.#phaseRad(channel, stride));
    return { start, stride, shape, amplitudes };
  }

  #hopRuns(hops: readonly Hop[], data: Float32Array): Run[] {
    return symbolsByHop(hops, data).map((symbols, k) => {
      const { channel, startChip } = hops[k];
      return this.#run(channel, startChip, this.layout.symbolChips, this.#shapes[channel], symbols);
    });
  }

  #payloadRuns(plan: PayloadPlan, bits: Uint8Array): Run[] {
    const data = whitened(bits, this.layout.parameters.user);
    let at = 0;
    return plan.codewords.flatMap(({ codeword, hops }) => {
      at += codeword.dataBits;
      return this.#hopRuns(
        hops,
        this.layout.constellation.map(codeword.encode(data.subarray(at - codeword.dataBits, at))),
      );
    });
  }

  #render(runs: readonly Run[], endChip: number): SampleSource {
    const { format, sentChipSamples } = this.layout;
    return defineSource(format, endChip * sentChipSamples + this.#pulseSamples, (start, into) => {
      into.fill(0);
      for (const run of runs) addRun(run, start, into);
    });
  }
}
