import { lazyKernel } from "../../dsp/kernel.js";

interface ProductsExports {
  slide(samples: number, strideBytes: number, taps: number, tapBytes: number, output: number, count: number): void;
  fold(samples: number, strideBytes: number, weights: number, count: number, output: number, outputBytes: number): void;
  addScaled(sum: number, addend: number, factor: number, bytes: number): void;
}

const productsKernel = lazyKernel<ProductsExports>("products");

/** Floats that begin `offset` floats into each stretch. */
export interface Template {
  readonly offset: number;
  readonly taps: Float32Array;
}

/**
 * For each template, output n is Σ taps[i] samples[n `stride` + offset + i], with zeros outside the samples. On
 * interleaved complex values that is the real part of the correlation: what a real multiplier and integrator give.
 */
export function slidingProducts(
  samples: Float32Array,
  templates: readonly Template[],
  stride: number,
  count: number,
): Float32Array[] {
  const lead = Math.max(0, ...templates.map(({ offset }) => -offset));
  const reach = Math.max(0, ...templates.map(({ offset, taps }) => offset + taps.length));
  const floatCount = lead + (count + 3) * stride + reach + 4;
  const kernel = productsKernel();
  const [input, tapsAt, output] = kernel.scratch(4 * floatCount, 4 * (lead + reach + 4), 4 * (count + 3));
  const used = samples.subarray(0, floatCount - lead);
  kernel
    .floats(input, floatCount)
    .fill(0, 0, lead)
    .fill(0, lead + used.length)
    .set(used, lead);
  return templates.map(({ offset, taps }) => {
    kernel
      .floats(tapsAt, taps.length + 4)
      .fill(0, taps.length)
      .set(taps);
    kernel.exports.slide(input + 4 * (lead + offset), 4 * stride, tapsAt, 4 * taps.length, output, count);
    return kernel.floats(output, count).slice();
  });
}

/** Output i, up to `length`, is Σ weights[n] samples[n `stride` + i], with zeros past the samples. */
export function foldedSum(samples: Float32Array, weights: Float32Array, stride: number, length: number): Float32Array {
  const floatCount = weights.length * stride + length + 16;
  const kernel = productsKernel();
  const [input, weightsAt, output] = kernel.scratch(4 * floatCount, weights.byteLength, 4 * length);
  kernel.floats(input, floatCount).fill(0, samples.length).set(samples.subarray(0, floatCount));
  kernel.floats(weightsAt, weights.length).set(weights);
  kernel.exports.fold(input, 4 * stride, weightsAt, weights.length, output, 4 * length);
  return kernel.floats(output, length).slice();
}

/** Fills `into` with `samples` plus `factor` times `repeat`, of which they hold a whole number. */
export function addRepeats(
  samples: Float32Array,
  repeat: Float32Array,
  factor: number,
  into: Float32Array,
): Float32Array {
  const kernel = productsKernel();
  const [sumAt, repeatAt] = kernel.scratch(repeat.byteLength, repeat.byteLength);
  kernel.floats(repeatAt, repeat.length).set(repeat);
  const sum = kernel.floats(sumAt, repeat.length);
  for (let first = 0; first < samples.length; first += repeat.length) {
    sum.set(samples.subarray(first, first + repeat.length));
    kernel.exports.addScaled(sumAt, repeatAt, factor, repeat.byteLength);
    into.set(sum, first);
  }
  return into;
}
