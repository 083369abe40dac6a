import * as z from "zod";
import { hertz, oneOf, orAuto, whole } from "../parameters.js";

export const parameters = z.object({
  subBands: whole(1, 4)
    .refine((count) => count !== 3, "must be 1, 2 or 4")
    .default(4)
    .describe("parts that the 1 GHz is cut into: 1, 2 or 4"),
  memory: whole(1, 4).default(2).describe("earlier symbols in the equalizer's model; it has 4^memory states"),
  code: oneOf("turbo", "none").default("turbo").describe("turbo (rate 1/2), or none for the channel's own errors"),
  iterations: whole(1, 64).default(8).describe("most that the turbo decoder runs"),
  trainingSymbols: orAuto(whole(256, 8192))
    .default("auto")
    .describe("known symbols in each sub-band, to learn the model from; auto is 2048 / subBands"),
  centerHz: hertz(1e9, 12e9).default(6e9).describe("carrier"),
  user: whole(0, 9999).default(0).describe("picks the preamble, training and scrambling codes"),
});

export type Parameters = z.output<typeof parameters>;
