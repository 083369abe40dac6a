import { countClipped } from "../dsp/sample-codec.js";
import { widthOf } from "../dsp/signal.js";
import { blocksOf, type SampleSource } from "../dsp/source.js";
import type { Recording } from "./recording.js";

/** Wider words often hold a 12-bit converter's codes in their top bits, and then never reach their own highest value. */
const FINEST_BITS = 12;

/**
 * How many samples of `stretch`, an unchanged part of one of the recording's segments, lie at either end of the file's
 * range. Undefined for floats and volts, which have no such ends.
 */
export function clippedSamplesIn(
  { integerBits }: Pick<Recording, "integerBits">,
  stretch: SampleSource,
): number | undefined {
  if (integerBits === undefined) return undefined;
  let count = 0;
  for (const block of blocksOf(stretch))
    count += countClipped(block, widthOf(stretch.format), Math.min(integerBits, FINEST_BITS));
  return count;
}
