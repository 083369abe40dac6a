import { sampleCountOf, widthOf } from "../dsp/signal.js";
import type { Capture, StreamEvent } from "./device.js";

/** A block that begins at `firstSample` as the events of a stream, without the zeros that stand for lost samples. */
export function* eventsOf({ signal, gaps, clippedSamples }: Capture, firstSample = 0): Generator<StreamEvent> {
  const width = widthOf(signal.format);
  let [at, untold] = [firstSample, clippedSamples];
  for (const gap of [...gaps, { firstSample: firstSample + sampleCountOf(signal), missingSamples: 0 }]) {
    if (gap.firstSample > at) {
      const samples = signal.samples.subarray((at - firstSample) * width, (gap.firstSample - firstSample) * width);
      yield { kind: "samples", firstSample: at, samples, clippedSamples: untold };
      untold = 0;
    }
    if (gap.missingSamples > 0) yield { kind: "gap", ...gap };
    at = gap.firstSample + gap.missingSamples;
  }
}
