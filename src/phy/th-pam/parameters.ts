import * as z from "zod";
import { flag, hertz, listOf, oneOf, real, whole } from "../parameters.js";
import { CHIPS_PER_SYMBOL, FLAT_CODES } from "./codes.js";
import { MOST_GENERATORS } from "./pulse.js";

export const parameters = z
  .object({
    symbolRateHz: hertz(200e6, 250e6).default(220e6).describe("coded symbols a second in each stream"),
    streams: whole(1, 2).default(1).describe("2 sends a second stream one chip after the first"),
    user: whole(0, FLAT_CODES.length - 1)
      .default(0)
      .describe("picks the hopping, preamble, training and scrambling codes"),
    code: oneOf("flat", "paper", "paper-unipolar")
      .default("flat")
      .describe("hopping code of user 0: ours, or that of the paper's Fig. 5 or Fig. 4"),
    codeChips: listOf(whole(0, CHIPS_PER_SYMBOL - 1))
      .default([])
      .describe("a hopping code of one's own: the chips that hold pulses"),
    codeWeights: listOf(real(-1e3, 1e3)).default([]).describe("the signed amplitude of each of codeChips"),
    pulseWeights: listOf(real(-1e3, 1e3)).default([1]).describe("weight of each pulse generator, from design pulse"),
    pulseDelaysPs: listOf(real(-5e3, 5e3)).default([0]).describe("delay of each pulse generator, from design pulse"),
    syncPeriods: whole(10, 100).default(10).describe("repeats that open the preamble, of 127 symbols each"),
    search: oneOf("parallel", "block", "serial")
      .default("parallel")
      .describe("block and serial also require the paper's search, with few correlators, to end within the preamble"),
    fingers: whole(1, 64).default(10).describe("correlators of rake and of the search"),
    combining: oneOf("mmse", "mrc").default("mmse").describe("weights of rake's fingers"),
    adaptiveTiming: flag().default(true).describe("rake moves its fingers together to the best offset"),
    interferenceWeighting: flag().default(true).describe("rake picks fingers by their ratio to the interference"),
    equalizerTaps: whole(1, 31).default(5).describe("length of rake's equalizer; odd"),
  })
  .superRefine((given, context) => {
    const refuse = (key: keyof typeof given, message: string): void =>
      context.addIssue({ code: "custom", path: [key], message });
    const { codeChips, codeWeights, pulseWeights, pulseDelaysPs } = given;
    if (given.equalizerTaps % 2 === 0) refuse("equalizerTaps", "must be odd");
    if (new Set(codeChips).size < codeChips.length) refuse("codeChips", "must not name a chip twice");
    if (codeWeights.length !== codeChips.length) {
      refuse("codeWeights", `must have one weight for each of the ${codeChips.length} codeChips`);
    } else if (codeChips.length > 0 && !codeWeights.some(Boolean)) refuse("codeWeights", "must not all be 0");
    if (pulseWeights.length < 1 || pulseWeights.length > MOST_GENERATORS) {
      refuse("pulseWeights", `must have 1 to ${MOST_GENERATORS} weights`);
    } else if (pulseDelaysPs.length !== pulseWeights.length) {
      refuse("pulseDelaysPs", `must have one delay for each of the ${pulseWeights.length} pulseWeights`);
    } else if (Math.max(...pulseDelaysPs) - Math.min(...pulseDelaysPs) > 4000) {
      refuse("pulseDelaysPs", "must lie within 4000 ps of each other");
    } else {
      const sumAt = (delayPs: number): number =>
        pulseWeights.reduce((sum, weight, k) => sum + (pulseDelaysPs[k] === delayPs ? weight : 0), 0);
      if (!pulseDelaysPs.some(sumAt)) refuse("pulseWeights", "must not cancel to nothing");
    }
  });

export type Parameters = z.output<typeof parameters>;
