import { scaleInPlace } from "../../dsp/signal.js";
import { defineSource, type SampleSource } from "../../dsp/source.js";
import { PULSE_LEAD_SLOTS, type SubBands } from "./sub-bands.js";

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
export type SymbolStreams = readonly Uint8Array[];

/** Pairs of bits are dealt to the sub-bands in turn. The last period is filled up with zeros. */
export function dealSymbols(bits: Uint8Array, bandCount: number): SymbolStreams {
  const periodCount = Math.ceil(bits.length / (2 * bandCount));
  const streams = Array.from({ length: bandCount }, () => new Uint8Array(periodCount));
  for (let at = 0; at < bits.length; at++) {
    const symbol = at >> 1;
    streams[symbol % bandCount][Math.floor(symbol / bandCount)] |= bits[at] << (1 - (at & 1));
  }
  return streams;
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

/** The sum of the sub-bands' pulses, for every choice of their phases. Sub-band b is digit b of the index, in base 4. */
function combinedPulses({ pulses }: SubBands, amplitude: number): Float32Array[] {
  return Array.from({ length: 4 ** pulses.length }, (_, choice) => {
    const sum = new Float32Array(pulses[0].length);
    pulses.forEach((pulse, band) => {
      const turns = (choice >> (2 * band)) & 3;
      for (let i = 0; i < sum.length; i += 2) {
        sum[i] += TURN_RE[turns] * pulse[i] - TURN_IM[turns] * pulse[i + 1];
        sum[i + 1] += TURN_RE[turns] * pulse[i + 1] + TURN_IM[turns] * pulse[i];
      }
    });
    return scaleInPlace(sum, amplitude);
  });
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
  #combined: Float32Array[] | undefined;

  constructor(bands: SubBands, largestAmplitude = Number.POSITIVE_INFINITY) {
    this.#bands = bands;
    this.amplitude = Math.min(fullScaleAmplitude(bands.pulses, bands.slotSamples), largestAmplitude);
  }

  /** The first pulse begins at sample 0, and the last one ends with the source. */
  modulate(streams: SymbolStreams): SampleSource {
    const { format, slotSamples } = this.#bands;
    this.#combined ??= combinedPulses(this.#bands, this.amplitude);
    const combined = this.#combined;
    const slotCount = 2 * streams[0].length;
    const choices = new Uint8Array(slotCount);
    streams.forEach((symbols, band) => {
      for (let slot = 0; slot < slotCount; slot++) {
        choices[slot] |= QUARTER_TURNS[symbols[slot >> 1]][slot & 1] << (2 * band);
      }
    });
    const slotFloats = 2 * slotSamples;
    const silence = new Float32Array(combined[0].length);
    const pulseAt = (slot: number): Float32Array => (slot >= 0 && slot < slotCount ? combined[choices[slot]] : silence);
    return defineSource(format, (slotCount + 2 * PULSE_LEAD_SLOTS - 1) * slotSamples, (start, into) => {
      // A pulse lasts four slots, so each sample is the sum of four.
      for (let slot = Math.floor(start / slotSamples); slot * slotFloats < 2 * start + into.length; slot++) {
        const newest = pulseAt(slot);
        const second = pulseAt(slot - 1);
        const third = pulseAt(slot - 2);
        const oldest = pulseAt(slot - 3);
        const at = slot * slotFloats - 2 * start;
        const end = Math.min(slotFloats, into.length - at);
        for (let i = Math.max(-at, 0); i < end; i++) {
          into[at + i] = newest[i] + second[i + slotFloats] + third[i + 2 * slotFloats] + oldest[i + 3 * slotFloats];
        }
      }
    });
  }
}
