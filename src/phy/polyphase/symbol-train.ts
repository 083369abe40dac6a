import { lazyKernel } from "../../dsp/kernel.js";
import { rotateInPlace } from "../../dsp/rotate.js";
import type { SampleSource } from "../../dsp/source.js";
import { kaiser, sinc } from "../../dsp/windows.js";
import { type Alignment, positionOf } from "../lock.js";

type Sum = (samples: number, count: number, stride: number, factors: number, bytes: number, result: number) => void;

interface TrainExports {
  combine: Sum;
  accumulate: Sum;
  align(
    input: number,
    output: number,
    count: number,
    first: number,
    step: number,
    phaseRad: number,
    stepRad: number,
    table: number,
    tapCount: number,
    phaseCount: number,
  ): void;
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

/** With these, interpolation errs by less than -50 dB. */
const PHASES = 256;
const TAPS_BY_TRANSITION = 3.84;
/** No crystal is this far off. It bounds the work when a tracker has lost its signal. */
const LARGEST_SLIP = 1e-3;

function interpolationTable(tapCount: number): Float32Array {
  const window = kaiser(6);
  return Float32Array.from({ length: (PHASES + 1) * tapCount }, (_, i) => {
    const offset = (i % tapCount) - (tapCount / 2 - 1) - Math.floor(i / tapCount) / PHASES;
    return sinc(offset) * window((2 * offset) / tapCount);
  });
}

/** Tables stay in the kernel's memory, by their number of taps. */
const tableAddresses = new Map<number, number>();

/**
 * Reads trains into the kernel's memory and works on them there, since copying them would cost as much as the work.
 * Trains last until `recycled` is called, or another reader is made or used.
 */
export class TrainReader {
  readonly #tapCount: number;
  readonly #table: number;
  #usedBytes = 0;

  /** Symbols are `stride` samples apart, and their spectrum fills `passband` of the sampled band. */
  constructor(
    readonly stride: number,
    readonly windowSamples: number,
    passband: number,
  ) {
    const tapCount = 2 * Math.ceil(TAPS_BY_TRANSITION / (1 - passband) / 2);
    let address = tableAddresses.get(tapCount);
    if (address === undefined) {
      const table = interpolationTable(tapCount);
      address = trainKernel().reserve(table.byteLength);
      trainKernel().floats(address, table.length).set(table);
      tableAddresses.set(tapCount, address);
    }
    this.#tapCount = tapCount;
    this.#table = address;
  }

  recycled(): this {
    this.#usedBytes = 0;
    return this;
  }

  /** `count` symbols from sent index `start` on: what `readAligned` gives, in one pass and with fewer taps. */
  read(source: SampleSource, alignment: Alignment, start: number, count: number): SymbolTrain {
    const sampleCount = 8 * Math.ceil(((count - 1) * this.stride + this.windowSamples) / 8);
    const step = Math.min(Math.max(1 / (1 + alignment.clockError), 1 - LARGEST_SLIP), 1 + LARGEST_SLIP);
    const position = positionOf(alignment, start);
    const whole = Math.floor(position) - 1;
    const inputCount = Math.ceil(sampleCount * step) + this.#tapCount + 3;
    const kernel = trainKernel();
    const [, output, input] = kernel.scratch(this.#usedBytes, 8 * sampleCount, 8 * inputCount);
    source.read(whole - (this.#tapCount / 2 - 1), kernel.floats(input, 2 * inputCount));
    const phaseRad = alignment.phaseRad + alignment.carrierStepRad * (position - alignment.position);
    const carrier = [-phaseRad, -alignment.carrierStepRad * step] as const;
    kernel.exports.align(
      input,
      output,
      sampleCount,
      position - whole,
      step,
      ...carrier,
      this.#table,
      this.#tapCount,
      PHASES,
    );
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
