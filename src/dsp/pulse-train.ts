import { type SignalFormat, widthOf } from "./signal.js";
import { defineSource, type SampleSource } from "./source.js";

/** Copies of one pulse: what an impulse waveform is, and all that a pulse-table generator can send. */
export interface PulseTrain {
  readonly format: SignalFormat;
  /** The pulse, in the format's kind of samples. */
  readonly pulse: Float32Array;
  /** The index at which each copy's first sample lies, in ascending order. */
  readonly starts: Int32Array;
  /** The signed amplitude of each copy. */
  readonly amplitudes: Float32Array;
  readonly sampleCount: number;
}

function firstAtOrAfter(sorted: Int32Array, value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Draws the train's samples as they are read. */
export function renderPulses({ format, pulse, starts, amplitudes, sampleCount }: PulseTrain): SampleSource {
  const width = widthOf(format);
  return defineSource(format, sampleCount, (start, into) => {
    into.fill(0);
    const stop = start + into.length / width;
    for (let k = firstAtOrAfter(starts, start - pulse.length / width + 1); k < starts.length; k++) {
      if (starts[k] >= stop) break;
      const at = (starts[k] - start) * width;
      const amplitude = amplitudes[k];
      const end = Math.min(pulse.length, into.length - at);
      for (let i = Math.max(-at, 0); i < end; i++) into[at + i] += amplitude * pulse[i];
    }
  });
}
