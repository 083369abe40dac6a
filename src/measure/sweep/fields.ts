// The values that a link's settings may take, for plans and for the axes of a sweep.
import * as z from "zod";
import type { Impairments } from "../../channel/scene.js";
import { quantitySchema } from "../../formats/config.js";
import { MAX_PAYLOAD_BYTES } from "../../phy/packet.js";
import { IMPAIRMENT_RANGES } from "../impairment-ranges.js";

export const between = (unit: string, min: number, max: number): z.ZodType<number> =>
  quantitySchema(unit, z.number().min(min).max(max));
export const positive = (unit: string): z.ZodType<number> => quantitySchema(unit, z.number().gt(0));
export const whole = (min: number, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> =>
  quantitySchema("", z.number().int().min(min).max(max));
/** YAML reads a name such as `110` as a number. */
export const name = z.preprocess((value) => (typeof value === "number" ? String(value) : value), z.string().min(1));

export const IMPAIRMENT_FIELDS = Object.fromEntries(
  Object.entries(IMPAIRMENT_RANGES).map(([key, { unit, min, max }]) => [key, between(unit, min, max)]),
) as Readonly<Record<keyof Impairments, z.ZodType<number>>>;

/** What holds on any bench. */
export const RADIO_FIELDS = {
  phy: name,
  preset: name,
  timeScale: between("", 1, 1e6),
  payloadBytes: whole(1, MAX_PAYLOAD_BYTES),
  txGainDb: between("dB", -200, 200),
  seed: whole(0),
};

/** What only an emulator, or an ideal link, can be given. */
export const AIR_FIELDS = {
  channel: name,
  ebN0Db: between("dB", -100, 200),
  distanceM: between("m", 0.01, 1e5),
  noiseFigureDb: between("dB", 0, 100),
  users: whole(1, 256),
  userLevelDb: between("dB", -100, 100),
  /** The error of carrier and clock alike. */
  ppm: IMPAIRMENT_FIELDS.clockOffsetPpm,
};

export const INTERFERER_LEVEL = between("dB", -200, 200);
