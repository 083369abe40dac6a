import { lazyKernel } from "../../dsp/kernel.js";
import { rotateInPlace } from "../../dsp/rotate.js";
import type { SampleSource } from "../../dsp/source.js";
import { type Alignment, readAligned } from "../lock.js";

type Sum = (samples: number, count: number, stride: number, factors: number, bytes: number, result: number) => void;

interface TrainExports {
  combine: Sum;
  accumulate: Sum;
}

const trainKernel = lazyKernel<TrainExports>("symbol-train");

/** Received symbols, with carrier and clock taken out. Each has a window, which may overlap the next ones. */
export interface SymbolTrain {
  readonly count: number;
  /** Where the samples lie, counted from the first train's. */
  readonly byteOffset: number;
  /** The phase that the samples are known to have kept. */
  readonly phaseRad: number;
}

/** The kernel takes windows of a multiple of four samples. */
export function windowFor(sampleCount: number): number {
  return 4 * Math.ceil(sampleCount / 4);
}

/**
 * Reads trains into the kernel's memory and works on them there, since copying them would cost as much as the work.
 * Trains last until `recycled` is called, or another reader is used.
 */
export class TrainReader {
  #usedBytes = 0;

  /** Symbols are `stride` samples apart. */
  constructor(
    readonly stride: number,
    readonly windowSamples: number,
  ) {}

  recycled(): this {
    this.#usedBytes = 0;
    return this;
  }

  /** `count` symbols from sent index `start` on. */
  read(source: SampleSource, alignment: Alignment, start: number, count: number): SymbolTrain {
    const sampleCount = 8 * Math.ceil(((count - 1) * this.stride + this.windowSamples) / 8);
    const kernel = trainKernel();
    const [, output] = kernel.scratch(this.#usedBytes, 8 * sampleCount);
    readAligned(source, alignment, start, kernel.floats(output, 2 * sampleCount));
    const byteOffset = this.#usedBytes;
    this.#usedBytes += 8 * sampleCount;
    return { count, byteOffset, phaseRad: 0 };
  }

  /** Each window, from its sample `first` on, against a template: despreading and rake in one. */
  combine(train: SymbolTrain, template: Float32Array, first: number): Float32Array {
    const kernel = trainKernel();
    const [trains, taps, outputs] = kernel.scratch(this.#usedBytes, template.byteLength, 8 * train.count);
    kernel.floats(taps, template.length).set(template);
    const samples = trains + train.byteOffset + 8 * first;
    kernel.exports.combine(samples, train.count, 8 * this.stride, taps, template.byteLength, outputs);
    const result = kernel.floats(outputs, 2 * train.count).slice();
    return train.phaseRad === 0 ? result : rotateInPlace(result, -train.phaseRad, 0);
  }

  /** Adds each window to `sum`, with its symbol taken out. */
  accumulate(train: SymbolTrain, symbols: Float32Array, sum: Float32Array): void {
    const kernel = trainKernel();
    const [trains, factors, result] = kernel.scratch(this.#usedBytes, symbols.byteLength, sum.byteLength);
    const inside = kernel.floats(factors, symbols.length);
    inside.set(symbols);
    rotateInPlace(inside, train.phaseRad, 0);
    kernel.floats(result, sum.length).set(sum);
    kernel.exports.accumulate(trains + train.byteOffset, train.count, 8 * this.stride, factors, sum.byteLength, result);
    sum.set(kernel.floats(result, sum.length));
  }
}
