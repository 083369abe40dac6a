import * as z from "zod";
import { BenchError } from "../../errors.js";
import { parseJson } from "../text.js";
import { EXTENSION, SIGMF_VERSION } from "./names.js";

/** Writers in other languages put `null` for what they do not know. */
const optional = <T extends z.ZodType>(schema: T) => schema.nullish().transform((value) => value ?? undefined);
const count = z.number().int().nonnegative();

const globalSchema = z.object({
  "core:datatype": z.string(),
  "core:version": optional(z.string()),
  "core:sample_rate": optional(z.number().positive()),
  "core:num_channels": optional(count.min(1).max(65_536)),
  "core:offset": optional(z.number().nonnegative()),
  "core:sha512": optional(z.string()),
  "core:dataset": optional(z.string()),
  "core:metadata_only": optional(z.boolean()),
  "core:trailing_bytes": optional(count),
  "core:description": optional(z.string()),
  "core:hw": optional(z.string()),
  "uwbench:emulated": optional(z.boolean()),
  "uwbench:complete": optional(z.boolean()),
  "uwbench:waveform": optional(
    z.object({
      phy: z.string(),
      parameters: z.record(z.string(), z.unknown()),
      time_scale: optional(z.number().positive()),
    }),
  ),
  "uwbench:probe": optional(
    z.object({ center_hz: z.number(), bandwidth_hz: z.number().positive(), length: count, period_count: count }),
  ),
  "uwbench:responses": optional(
    z.object({
      band_low_hz: z.number(),
      band_high_hz: z.number(),
      delay_reference: z.enum(["absolute", "relative"]),
      pulse_shaped: z.boolean(),
      calibrated: z.boolean(),
    }),
  ),
});

const captureSchema = z.object({
  "core:sample_start": optional(z.number().nonnegative().refine(Number.isInteger, "expected a whole number")),
  "core:global_index": optional(z.number().nonnegative()),
  "core:header_bytes": optional(count),
  "core:frequency": optional(z.number()),
  "uwbench:start_delay_s": optional(z.number()),
  "uwbench:time_s": optional(z.number()),
});

const metadataSchema = z.object({
  global: globalSchema,
  captures: z.array(captureSchema).default([]),
  annotations: z.array(z.unknown()).default([]),
});

/** The fields that we use. Others are allowed and ignored. */
export type SigmfMetadata = z.output<typeof metadataSchema>;

const declarationSchema = z.object({
  global: z.object({
    "core:version": z.string().catch(""),
    "core:extensions": z.array(z.object({ name: z.string(), version: z.string() })).catch([]),
  }),
});

/** Comes before the other checks, because a newer file may fail them for no fault of its own. */
function refuseNewer(json: unknown, name: string): void {
  const global = declarationSchema.safeParse(json).data?.global;
  const ours = global?.["core:extensions"].find((extension) => extension.name === EXTENSION.name);
  for (const [what, version, known] of [
    ["SigMF", global?.["core:version"], SIGMF_VERSION],
    ["the uwbench extension", ours?.version, EXTENSION.version],
  ] as const) {
    if (Number.parseInt(version?.replace(/^v/, "") ?? "", 10) > Number.parseInt(known, 10)) {
      throw new BenchError("input.newer-version", {
        message: `${name} uses version ${version} of ${what}; this uwbench reads up to ${Number.parseInt(known, 10)}.x.`,
        hint: "Update uwbench.",
      });
    }
  }
}

export function parseMetadata(text: string, name: string): SigmfMetadata {
  const json = parseJson(text, name);
  if (typeof json === "object" && json !== null && "collection" in json) {
    throw new BenchError("input.wrong-kind", {
      message: `${name} is a SigMF collection, not a recording.`,
      hint: "Name one of the recordings that it lists under core:streams.",
    });
  }
  refuseNewer(json, name);
  const result = metadataSchema.safeParse(json);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new BenchError("input.bad-sigmf", {
    message: `${name} is not valid SigMF metadata: ${path.join(" > ") || "top level"}: ${message}.`,
    hint: "Mend that field, or read the samples alone with --datatype and --sample-rate.",
  });
}
