import { fft, plainDft } from "../../src/dsp/fft.js";
import { FftFilter } from "../../src/dsp/filter.js";
import { addNoise } from "../../src/dsp/noise.js";
import { Random } from "../../src/dsp/random.js";
import { decodeSamples } from "../../src/dsp/sample-codec.js";
import { sumOfSquares } from "../../src/dsp/signal.js";
import { type Job, requireBelow } from "../job.js";

const complexNoise = (count: number, seed: number): Float32Array =>
  addNoise(new Float32Array(2 * count), 0.5, new Random(seed));

function correlate(tapCount: number): Job {
  return {
    name: `correlate${tapCount}`,
    unit: "MS/s",
    prepare() {
      const itemCount = 1 << 22;
      const [input, taps] = [complexNoise(itemCount + tapCount - 1, 1), complexNoise(tapCount, 2)];
      const output = new Float32Array(2 * itemCount);
      const filter = new FftFilter(taps);
      const errorAt = (n: number): number => {
        let [re, im] = [-output[2 * n], -output[2 * n + 1]];
        for (let k = 0, at = 2 * (n + tapCount - 1); k < taps.length; k += 2, at -= 2) {
          re += taps[k] * input[at] - taps[k + 1] * input[at + 1];
          im += taps[k] * input[at + 1] + taps[k + 1] * input[at];
        }
        return Math.hypot(re, im);
      };
      return {
        itemCount,
        run: () => filter.apply(input, output),
        check: () =>
          requireBelow(
            "the filter's error",
            Math.max(...Array.from({ length: 200 }, (_, k) => errorAt(20_971 * k))),
            1e-3,
          ),
      };
    },
  };
}

/** Copying the samples in and out of the kernel's memory is timed too. */
const transform: Job = {
  name: "fft",
  unit: "MS/s",
  prepare() {
    const input = complexNoise(4096, 3);
    const output = new Float32Array(input.length);
    return {
      itemCount: 100 * 4096,
      run() {
        for (let i = 0; i < 100; i++) fft(input, output);
      },
      check: () =>
        requireBelow(
          "a bin's error",
          Math.max(...plainDft(input).map((value, i) => Math.abs(value - output[i]))),
          1e-3,
        ),
    };
  },
};

const noise: Job = {
  name: "noise",
  unit: "MS/s",
  prepare() {
    const samples = new Float32Array(2 << 16);
    const random = new Random(4);
    return {
      itemCount: samples.length / 2,
      run: () => void addNoise(samples.fill(0), 1, random),
      check: () => requireBelow("the power's error", Math.abs(sumOfSquares(samples) / samples.length - 1), 0.03),
    };
  },
};

const convert: Job = {
  name: "convert",
  unit: "MS/s",
  prepare() {
    const bytes = new Random(5).bytes(4 * 4096);
    const codes = new Int16Array(bytes.buffer);
    const samples = new Float32Array(codes.length);
    return {
      itemCount: 100 * 4096,
      run() {
        for (let i = 0; i < 100; i++) decodeSamples(bytes, "i16_le", samples);
      },
      check: () =>
        requireBelow("the count of wrong values", samples.filter((value, i) => value !== codes[i] / 32_768).length, 0),
    };
  },
};

export const dspJobs: readonly Job[] = [correlate(512), correlate(32), transform, noise, convert];
