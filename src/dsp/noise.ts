import { lazyKernel } from "./kernel.js";
import type { Random } from "./random.js";
import type { SignalFormat } from "./signal.js";
import { BLOCK_SAMPLES, cached, mapped, type SampleSource } from "./source.js";

interface NoiseExports {
  addNoise(samples: number, count: number, deviation: number, state: number, work: number): void;
}

const noiseKernel = lazyKernel<NoiseExports>("noise");
const BLOCK_FLOATS = 4096;
const STATE_WORDS = 16;

/** Adds independent Gaussian noise to every float; a complex sample so gains a variance of 2 `deviation`². */
export function addNoise(samples: Float32Array, deviation: number, random: Random): Float32Array {
  const kernel = noiseKernel();
  const [state, address, work] = kernel.scratch(4 * STATE_WORDS, 4 * BLOCK_FLOATS, 4 * BLOCK_FLOATS);
  const words = new Uint32Array(kernel.buffer, state, STATE_WORDS);
  for (let i = 0; i < STATE_WORDS; i++) words[i] = random.uint32();
  for (let at = 0; at < samples.length; at += BLOCK_FLOATS) {
    const part = samples.subarray(at, at + BLOCK_FLOATS);
    const inside = kernel.floats(address, part.length);
    inside.set(part);
    kernel.exports.addNoise(address, part.length, deviation, state, work);
    part.set(inside);
  }
  return samples;
}

/**
 * The deviation of each float under white noise of one-sided density N0, in full-scale² per hertz.
 * A complex sample has variance N0 × rate and a real one half of that, so the floats are alike in both.
 */
export function noiseDeviation(noiseDensity: number, format: SignalFormat): number {
  return Math.sqrt((noiseDensity * format.sampleRateHz) / 2);
}

/** A source plus white noise. Each sample's noise is the same however, and however often, it is read. */
export function withNoise(source: SampleSource, noiseDensity: number, random: Random): SampleSource {
  const deviation = noiseDeviation(noiseDensity, source.format);
  return cached(mapped(source, (block, start) => addNoise(block, deviation, random.fork(start / BLOCK_SAMPLES))));
}
