import { conjugated, fft, inverseFft } from "../../dsp/fft.js";
import { lazyKernel } from "../../dsp/kernel.js";
import type { SampleSource } from "../../dsp/source.js";
import { PULSE_LEAD_SLOTS, SLOT_SAMPLES, type SubBands } from "./sub-bands.js";

interface AutocorrelationExports {
  foldProduct(a: number, b: number, folded: number, size: number, partCount: number): void;
  correlateSlots(samples: number, sums: number, slotCount: number): void;
}

const autocorrelationKernel = lazyKernel<AutocorrelationExports>("autocorrelation");
const FFT_SIZE = 2048;

/** Floats that the receiver gives for a symbol: the complex samples of the reference's slot and of the data's. */
export const OUTPUT_FLOATS = 4;

/** The receive filters. They take one transform of the input, and decimate by folding each product's spectrum. */
export class FilterBank {
  readonly bands: SubBands;
  readonly #spectra: Float32Array[];
  readonly #block = new Float32Array(2 * FFT_SIZE);

  constructor(bands: SubBands) {
    this.bands = bands;
    this.#spectra = bands.pulses.map((pulse) => {
      const padded = new Float32Array(2 * FFT_SIZE);
      padded.set(pulse.map((value) => value / bands.count));
      return conjugated(fft(padded));
    });
  }

  /**
   * `slotCount` slots of each sub-band: y[n] = Σ x[start + n count + k] conj(pulse[k]). A pulse that begins at
   * `start` peaks in y[0]. The sub-bands are left on their own carriers, which the correlator does not mind.
   */
  split(source: SampleSource, start: number, slotCount: number): Float32Array[] {
    const { count, slotSamples } = this.bands;
    const hopSlots = FFT_SIZE / slotSamples - 2 * PULSE_LEAD_SLOTS;
    const foldedSize = FFT_SIZE / count;
    const block = this.#block;
    const outputs = this.#spectra.map(() => new Float32Array(2 * SLOT_SAMPLES * slotCount));
    for (let slot = 0; slot < slotCount; slot += hopSlots) {
      const keptSlots = Math.min(hopSlots, slotCount - slot);
      const neededFloats = 2 * (keptSlots + 2 * PULSE_LEAD_SLOTS) * slotSamples;
      source.read(start + slot * slotSamples, block.fill(0, neededFloats).subarray(0, neededFloats));
      const kernel = autocorrelationKernel();
      const [input, filter, folded] = kernel.scratch(8 * FFT_SIZE, 8 * FFT_SIZE, 8 * foldedSize);
      fft(block, kernel.floats(input, 2 * FFT_SIZE));
      const bins = kernel.floats(folded, 2 * foldedSize);
      this.#spectra.forEach((spectrum, band) => {
        kernel.floats(filter, spectrum.length).set(spectrum);
        kernel.exports.foldProduct(input, filter, folded, foldedSize, count);
        outputs[band].set(inverseFft(bins, bins).subarray(0, 2 * SLOT_SAMPLES * keptSlots), 2 * SLOT_SAMPLES * slot);
      });
    }
    return outputs;
  }
}

/**
 * The fractionally sampled, complex autocorrelation receiver: a sub-band times its own conjugate one slot before,
 * summed over each slot. The first slot only fills the delay line, so there is one sum fewer than slots.
 */
export function autocorrelate(subBand: Float32Array): Float32Array {
  const slotCount = subBand.length / (2 * SLOT_SAMPLES) - 1;
  const kernel = autocorrelationKernel();
  const [samples, sums] = kernel.scratch(subBand.byteLength, 8 * slotCount);
  kernel.floats(samples, subBand.length).set(subBand);
  kernel.exports.correlateSlots(samples, sums, slotCount);
  return kernel.floats(sums, 2 * slotCount).slice();
}

/** One sub-band of `FilterBank.split` by its definition: the standard that the kernel is tested against. */
export function plainFilter(input: Float32Array, pulse: Float32Array, step: number, count: number): Float64Array {
  const output = new Float64Array(2 * count);
  for (let n = 0; n < count; n++) {
    for (let k = 0, at = 2 * n * step; k < pulse.length; k += 2, at += 2) {
      output[2 * n] += input[at] * pulse[k] + input[at + 1] * pulse[k + 1];
      output[2 * n + 1] += input[at + 1] * pulse[k] - input[at] * pulse[k + 1];
    }
  }
  return output;
}

/** Σ a conj(b) over one slot of each, as [re, im]: what `autocorrelate` computes for neighbouring slots. */
export function slotProduct(
  a: ArrayLike<number>,
  slotA: number,
  b: ArrayLike<number>,
  slotB: number,
): [number, number] {
  let re = 0;
  let im = 0;
  for (let n = 0, i = 2 * SLOT_SAMPLES * slotA, j = 2 * SLOT_SAMPLES * slotB; n < SLOT_SAMPLES; n++, i += 2, j += 2) {
    re += a[i] * b[j] + a[i + 1] * b[j + 1];
    im += a[i + 1] * b[j] - a[i] * b[j + 1];
  }
  return [re, im];
}
