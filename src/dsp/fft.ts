import { lazyKernel } from "./kernel.js";
import { scaleInPlace } from "./signal.js";

type Transform = (input: number, spare: number, size: number, twiddles: number) => number;

interface FftExports {
  forward: Transform;
  inverse: Transform;
  interleave(re: number, im: number, to: number, count: number): void;
  separate(from: number, re: number, im: number, count: number): void;
  scale(floats: number, count: number, factor: number): void;
  multiply(a: number, b: number, count: number): void;
}

export const fftKernel = lazyKernel<FftExports>("fft");
const SMALLEST_KERNEL_SIZE = 16;
const twiddleAddresses = new Map<number, number>();

export function nextPowerOfTwo(count: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(count, 1)));
}

/** The address of the kernel's twiddle table for a size. Call it before taking scratch space. */
export function twiddlesFor(size: number): number {
  let address = twiddleAddresses.get(size);
  if (address !== undefined) return address;
  const kernel = fftKernel();
  address = kernel.reserve(8 * size);
  const table = kernel.floats(address, 2 * size);
  let at = 0;
  for (let length = size; length > 4; length /= 4) {
    const lanes = length === size ? 4 : 1;
    for (let first = 0; first < length / 4; first += lanes) {
      for (let power = 1; power <= 3; power++, at += 2 * lanes) {
        for (let lane = 0; lane < lanes; lane++) {
          const angle = (-2 * Math.PI * power * (first + lane)) / length;
          table[at + lane] = Math.cos(angle);
          table[at + lanes + lane] = Math.sin(angle);
        }
      }
    }
  }
  twiddleAddresses.set(size, address);
  return address;
}

/** The transform by its definition, unscaled: for tiny sizes, and the standard that the kernel is tested against. */
export function plainDft(samples: ArrayLike<number>, sign: 1 | -1 = -1): Float64Array {
  const size = samples.length / 2;
  const result = new Float64Array(2 * size);
  for (let k = 0; k < size; k++) {
    for (let n = 0; n < size; n++) {
      const angle = (sign * 2 * Math.PI * ((k * n) % size)) / size;
      result[2 * k] += samples[2 * n] * Math.cos(angle) - samples[2 * n + 1] * Math.sin(angle);
      result[2 * k + 1] += samples[2 * n] * Math.sin(angle) + samples[2 * n + 1] * Math.cos(angle);
    }
  }
  return result;
}

/** a × b in place, for interleaved complex values. */
export function multiplyInPlace(a: Float32Array, b: ArrayLike<number>): Float32Array {
  for (let i = 0; i < a.length; i += 2) {
    const re = a[i] * b[i] - a[i + 1] * b[i + 1];
    a[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
    a[i] = re;
  }
  return a;
}

export function conjugated(samples: Float32Array): Float32Array {
  const result = samples.slice();
  for (let i = 1; i < result.length; i += 2) result[i] = -result[i];
  return result;
}

/** Bluestein's method: a transform of any size as a convolution with a chirp. */
function chirpTransform(samples: Float32Array, sign: 1 | -1): Float32Array {
  const size = samples.length / 2;
  const padded = nextPowerOfTwo(2 * size);
  const chirp = new Float32Array(2 * size);
  const filter = new Float32Array(2 * padded);
  for (let n = 0; n < size; n++) {
    const angle = (sign * Math.PI * ((n * n) % (2 * size))) / size;
    chirp[2 * n] = Math.cos(angle);
    chirp[2 * n + 1] = Math.sin(angle);
    for (const at of [2 * n, 2 * ((padded - n) % padded)]) {
      filter[at] = chirp[2 * n];
      filter[at + 1] = -chirp[2 * n + 1];
    }
  }
  const weighted = new Float32Array(2 * padded);
  weighted.set(multiplyInPlace(samples.slice(), chirp));
  return multiplyInPlace(inverseFft(multiplyInPlace(fft(weighted), fft(filter))).slice(0, 2 * size), chirp);
}

function transform(samples: Float32Array, sign: 1 | -1, factor: number, into: Float32Array): Float32Array {
  const size = samples.length / 2;
  if (size < SMALLEST_KERNEL_SIZE || (size & (size - 1)) !== 0) {
    into.set(size < SMALLEST_KERNEL_SIZE ? plainDft(samples, sign) : chirpTransform(samples, sign));
    return scaleInPlace(into, factor);
  }
  const kernel = fftKernel();
  const twiddles = twiddlesFor(size);
  const [input, spare] = kernel.scratch(8 * size, 8 * size);
  kernel.floats(input, 2 * size).set(samples);
  const output = (sign < 0 ? kernel.exports.forward : kernel.exports.inverse)(input, spare, size, twiddles);
  if (factor !== 1) kernel.exports.scale(output, 2 * size, factor);
  into.set(kernel.floats(output, 2 * size));
  return into;
}

/** X[k] = Σ x[n] exp(-j2πkn/N) of interleaved complex samples. Any size works; powers of two are fastest. */
export function fft(samples: Float32Array, into: Float32Array = new Float32Array(samples.length)): Float32Array {
  return transform(samples, -1, 1, into);
}

/** The inverse of `fft`, with the 1/N. */
export function inverseFft(bins: Float32Array, into: Float32Array = new Float32Array(bins.length)): Float32Array {
  return transform(bins, 1, 2 / bins.length, into);
}

/** The frequency of a bin in cycles per sample, from -0.5 up to 0.5. */
export function binFrequency(bin: number, size: number): number {
  return (bin < size / 2 ? bin : bin - size) / size;
}

/** Complex samples followed by zeros, `count` in all. */
export function zeroPadded(samples: Float32Array, count: number): Float32Array {
  const padded = new Float32Array(2 * count);
  padded.set(samples);
  return padded;
}

/** The inverse transform of `bins`, sampled `factor` times as finely. */
export function oversampledInverse(bins: Float32Array, factor: number): Float32Array {
  const wide = new Float32Array(bins.length * factor);
  const positive = 2 * Math.ceil(bins.length / 4);
  wide.set(bins.subarray(0, positive));
  wide.set(bins.subarray(positive), wide.length - (bins.length - positive));
  return transform(wide, 1, 2 / bins.length, wide);
}
