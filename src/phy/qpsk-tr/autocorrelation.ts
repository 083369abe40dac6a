import { conjugated, fft, fftKernel, twiddlesFor, zeroPadded } from "../../dsp/fft.js";
import { lazyKernel } from "../../dsp/kernel.js";
import { delayBinsInPlace } from "../../dsp/rotate.js";
import { scaleInPlace } from "../../dsp/signal.js";
import type { SampleSource } from "../../dsp/source.js";
import { PULSE_LEAD_SLOTS, SLOT_SAMPLES, type SubBands } from "./sub-bands.js";

interface AutocorrelationExports {
  foldProduct(a: number, b: number, folded: number, size: number, partCount: number): void;
  correlateSlots(samples: number, sums: number, slotCount: number): void;
}

const autocorrelationKernel = lazyKernel<AutocorrelationExports>("autocorrelation");
const FFT_SIZE = 2048;
const SLOT_FLOATS = 2 * SLOT_SAMPLES;
const block = new Float32Array(2 * FFT_SIZE);

/** Floats that the receiver gives for a symbol: the complex samples of the reference's slot and of the data's. */
export const OUTPUT_FLOATS = 4;

interface Slots {
  readonly start: number;
  readonly slotCount: number;
  readonly stretch: number;
  readonly earlierSlots: number;
}

const spectraAddresses = new Map<number, number>();

/** The spectra depend only on the number of sub-bands. They carry the 1/N of the inverse transform. */
function spectraAddress({ count, pulses }: SubBands): number {
  const kernel = autocorrelationKernel();
  let address = spectraAddresses.get(count);
  if (address !== undefined) return address;
  address = kernel.reserve(8 * FFT_SIZE * count);
  const spectra = kernel.floats(address, 2 * FFT_SIZE * count);
  pulses.forEach((pulse, band) => {
    spectra.set(conjugated(fft(zeroPadded(pulse, FFT_SIZE))), 2 * FFT_SIZE * band);
  });
  scaleInPlace(spectra, 1 / FFT_SIZE);
  spectraAddresses.set(count, address);
  return address;
}

/** The receive filters. They take one transform of the input, and decimate by folding each product's spectrum. */
export class FilterBank {
  readonly bands: SubBands;
  /** Of the filters' spectra, in the kernel. */
  readonly #address: number;

  constructor(bands: SubBands) {
    this.bands = bands;
    this.#address = spectraAddress(bands);
  }

  /**
   * `slotCount` slots of each sub-band: y[n] = Σ x[start + n count + k] conj(pulse[k]). A pulse that begins at
   * `start` peaks in y[0]. The sub-bands are left on their own carriers, which the correlator does not mind.
   */
  split(source: SampleSource, start: number, slotCount: number): Float32Array[] {
    const outputs = this.bands.pulses.map(() => new Float32Array(SLOT_FLOATS * slotCount));
    this.#filter(source, { start, slotCount, stretch: 1, earlierSlots: 0 }, (band, slot, samples) =>
      outputs[band].set(samples, SLOT_FLOATS * slot),
    );
    return outputs;
  }

  /**
   * The fractionally sampled, complex autocorrelation receiver: each sub-band of `split` times its own conjugate
   * one slot before, summed over each slot. To follow a transmitter's clock, `start` need not be whole, and one of
   * its samples may last `stretch` of the source's, within some 100 ppm of 1.
   */
  correlate(source: SampleSource, start: number, slotCount: number, stretch = 1): Float32Array[] {
    const outputs = this.bands.pulses.map(() => new Float32Array(2 * slotCount));
    const kernel = autocorrelationKernel();
    this.#filter(source, { start, slotCount, stretch, earlierSlots: 1 }, (band, slot, samples, [input, sums]) => {
      const count = samples.length / SLOT_FLOATS - 1;
      kernel.floats(input, samples.length).set(samples);
      kernel.exports.correlateSlots(input, sums, count);
      outputs[band].set(kernel.floats(sums, 2 * count), 2 * slot);
    });
    return outputs;
  }

  /** Hands `take` the slots from `slot` - `earlierSlots` on, block by block, with two free regions of the kernel. */
  #filter(
    source: SampleSource,
    { start, slotCount, stretch, earlierSlots }: Slots,
    take: (band: number, slot: number, samples: Float32Array, free: readonly number[]) => void,
  ): void {
    const { count, slotSamples } = this.bands;
    const hopSlots = FFT_SIZE / slotSamples - 2 * PULSE_LEAD_SLOTS - earlierSlots;
    const foldedSize = FFT_SIZE / count;
    const [kernel, transforms] = [autocorrelationKernel(), fftKernel()];
    const twiddles = twiddlesFor(foldedSize);
    for (let slot = 0; slot < slotCount; slot += hopSlots) {
      const keptSlots = Math.min(hopSlots, slotCount - slot) + earlierSlots;
      const neededFloats = 2 * (keptSlots + 2 * PULSE_LEAD_SLOTS) * slotSamples;
      // A block is so short that it is enough to place its middle.
      const halfSamples = (keptSlots * slotSamples) / 2;
      const position = start + (slot - earlierSlots) * slotSamples * stretch + halfSamples * (stretch - 1);
      const whole = Math.round(position);
      source.read(whole, block.fill(0, neededFloats).subarray(0, neededFloats));
      const [spectrum, ...free] = kernel.scratch(8 * FFT_SIZE, 8 * foldedSize, foldedSize);
      const wide = fft(block, kernel.floats(spectrum, 2 * FFT_SIZE));
      if (whole !== position) delayBinsInPlace(wide, whole - position);
      const [bins, spare] = transforms.scratch(8 * foldedSize, 8 * foldedSize);
      for (let band = 0; band < count; band++) {
        kernel.exports.foldProduct(spectrum, this.#address + 8 * FFT_SIZE * band, free[0], foldedSize, count);
        transforms.floats(bins, 2 * foldedSize).set(kernel.floats(free[0], 2 * foldedSize));
        const time = transforms.exports.inverse(bins, spare, foldedSize, twiddles);
        take(band, slot, transforms.floats(time, SLOT_FLOATS * keptSlots), free);
      }
    }
  }
}
