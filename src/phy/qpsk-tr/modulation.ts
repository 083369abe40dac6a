import { lazyKernel } from "../../dsp/kernel.js";
import { scaleInPlace } from "../../dsp/signal.js";
import { BLOCK_SAMPLES, defineSource, inBlocks, type SampleSource } from "../../dsp/source.js";
import { PULSE_LEAD_SLOTS, type SubBands } from "./sub-bands.js";

interface ModulationExports {
  drawSlots(table: number, rows: number, slotCount: number, slotBytes: number, output: number): void;
}

const modulationKernel = lazyKernel<ModulationExports>("modulation");
/** The table that lies first in the kernel's scratch space, and so need not be copied again. */
let residentPulses: Float32Array | undefined;

/**
 * The reference and the data pulse of the symbols 00, 01, 10 and 11, as powers of j. Table 1 of Romme and Witrisal
 * gives two pairs of symbols the same phase difference; this one is Gray-coded, and both pulses have zero mean.
 */
export const QUARTER_TURNS = [
  [0, 1],
  [2, 0],
  [2, 2],
  [0, 3],
] as const;

/** The real and imaginary part of each power of j. */
export const TURN_RE = [1, 0, -1, 0] as const;
export const TURN_IM = [0, 1, 0, -1] as const;

/** The symbols, 0 to 3, of each sub-band. All have the same length. */
type SymbolStreams = readonly Uint8Array[];

/** Pairs of bits are dealt to the sub-bands in turn. The last period is filled up with zeros. */
export function dealSymbols(bits: Uint8Array, bandCount: number): SymbolStreams {
  const periodCount = Math.ceil(bits.length / (2 * bandCount));
  return Array.from({ length: bandCount }, (_, band) => {
    const symbols = new Uint8Array(periodCount);
    for (let period = 0, at = 2 * band; at < bits.length; period++, at += 2 * bandCount) {
      symbols[period] = (bits[at] << 1) | (at + 1 < bits.length ? bits[at + 1] : 0);
    }
    return symbols;
  });
}

/** Undoes the dealing of `dealSymbols`, for two LLRs a symbol. */
export function collectLlrs(streams: readonly Float32Array[]): Float32Array {
  const llrs = new Float32Array(streams.length * streams[0].length);
  streams.forEach((stream, band) => {
    for (let at = 0; at < stream.length; at += 2) {
      llrs[at * streams.length + 2 * band] = stream[at];
      llrs[at * streams.length + 2 * band + 1] = stream[at + 1];
    }
  });
  return llrs;
}

/**
 * The sum of the sub-bands' pulses, for every choice of their phases, and then a silent one. Sub-band b is digit b of
 * the choice, in base 4.
 */
function combinedPulses({ pulses }: SubBands, amplitude: number): Float32Array {
  const { length } = pulses[0];
  const table = new Float32Array((4 ** pulses.length + 1) * length);
  for (let choice = 0; choice < 4 ** pulses.length; choice++) {
    pulses.forEach((pulse, band) => {
      const turns = (choice >> (2 * band)) & 3;
      for (let i = 0, at = choice * length; i < length; i += 2, at += 2) {
        table[at] += TURN_RE[turns] * pulse[i] - TURN_IM[turns] * pulse[i + 1];
        table[at + 1] += TURN_RE[turns] * pulse[i + 1] + TURN_IM[turns] * pulse[i];
      }
    });
  }
  return scaleInPlace(table, amplitude);
}

/** Earlier pulses that last into a slot. */
const EARLIER_PULSES = 2 * PULSE_LEAD_SLOTS - 1;
const [REFERENCE_TURNS, DATA_TURNS] = [0, 1].map((pulse) => Uint8Array.from(QUARTER_TURNS, (turns) => turns[pulse]));

/** Each slot's row of `combinedPulses`, with `EARLIER_PULSES` silent ones at either end. */
function choicesOf(streams: SymbolStreams): Uint16Array {
  const choices = new Uint16Array(2 * streams[0].length + 2 * EARLIER_PULSES).fill(4 ** streams.length);
  choices.fill(0, EARLIER_PULSES, -EARLIER_PULSES);
  streams.forEach((symbols, band) => {
    for (let n = 0, at = EARLIER_PULSES; n < symbols.length; n++, at += 2) {
      choices[at] |= REFERENCE_TURNS[symbols[n]] << (2 * band);
      choices[at + 1] |= DATA_TURNS[symbols[n]] << (2 * band);
    }
  });
  return choices;
}

/** The largest factor that keeps trains of these pulses within ±1, sent together and turned by any powers of j. */
export function fullScaleAmplitude(pulses: readonly Float32Array[], spacingSamples: number): number {
  const peaks = new Float64Array(spacingSamples);
  for (const pulse of pulses) {
    for (let n = 0; n < pulse.length / 2; n++) {
      peaks[n % spacingSamples] += Math.max(Math.abs(pulse[2 * n]), Math.abs(pulse[2 * n + 1]));
    }
  }
  return 0.999 / Math.max(...peaks);
}

/** Eq. 1 of the paper, on every sub-band at once. */
export class Modulator {
  /** The factor on the sub-bands' pulses that keeps every sample within ±1. */
  readonly amplitude: number;
  readonly #bands: SubBands;
  #combined: Float32Array | undefined;

  constructor(bands: SubBands, largestAmplitude = Number.POSITIVE_INFINITY) {
    this.#bands = bands;
    this.amplitude = Math.min(fullScaleAmplitude(bands.pulses, bands.slotSamples), largestAmplitude);
  }

  /** The first pulse begins at sample 0, and the last one ends with the source. */
  modulate(streams: SymbolStreams): SampleSource {
    const { format, slotSamples } = this.#bands;
    this.#combined ??= combinedPulses(this.#bands, this.amplitude);
    const combined = this.#combined;
    const choices = choicesOf(streams);
    const readBlock = (start: number, into: Float32Array): void => {
      const first = Math.floor(start / slotSamples);
      const slotCount = Math.ceil((start + into.length / 2) / slotSamples) - first;
      const used = choices.subarray(first, first + slotCount + EARLIER_PULSES);
      const kernel = modulationKernel();
      const [table, rows, output] = kernel.scratch(combined.byteLength, used.byteLength, 8 * slotCount * slotSamples);
      if (residentPulses !== combined) kernel.floats(table, combined.length).set(combined);
      residentPulses = combined;
      new Uint16Array(kernel.buffer, rows, used.length).set(used);
      kernel.exports.drawSlots(table, rows, slotCount, 8 * slotSamples, output);
      into.set(kernel.floats(output + 8 * (start - first * slotSamples), into.length));
    };
    return defineSource(format, (choices.length - EARLIER_PULSES) * slotSamples, inBlocks(2, BLOCK_SAMPLES, readBlock));
  }
}
