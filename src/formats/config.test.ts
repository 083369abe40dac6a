import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import * as z from "zod";
import { scratchFolder } from "../cli/testing/run.js";
import { parseConfig, quantitySchema, readConfig, versionSchema } from "./config.js";

const step = z.discriminatedUnion("kind", [
  z.strictObject({ kind: z.literal("link"), packetCount: z.number().int().min(1) }),
  z.strictObject({ kind: z.literal("sound"), center: quantitySchema("Hz") }),
]);
const plan = z.strictObject({
  version: versionSchema(2),
  steps: z.array(step).default([]),
  limit: z.union([z.number(), z.strictObject({ max: z.number() })]).optional(),
  notes: z.unknown().optional(),
});
const parse = (text) => parseConfig(text, "p.yaml", plan, "plan");

describe("configuration files", () => {
  it("are YAML or JSON, with quantities", () => {
    const expected = { version: 1, steps: [{ kind: "sound", center: 6.5e9 }] };
    expect(parse("steps:\n  - {kind: sound, center: 6.5GHz}").value).toEqual(expected);
    expect(parse('version: "2"\nsteps:\n\u00a0\u00a0- kind:\u00a0sound\n    center: 6.5e9').value).toEqual({
      ...expected,
      version: 2,
    });
    expect(parse('{\n\t"steps": [{"kind": "sound", "center": 6.5e9}]\n}').value).toEqual(expected);
  });

  it.each([
    [
      "steps:\n  - kind: link\n    packet_count: 3",
      'line 3: steps[0].packet_count is not a known key. Did you mean "packetCount"?',
    ],
    ["\nzzzzzzzz: 1", "line 2: zzzzzzzz is not a known key. Known here: version, steps, limit, notes."],
    ["steps:\n  - kind: link", "line 2: steps[0].packetCount is missing."],
    ["steps:\n  - kind: link\n    packetCount: 0", "line 3: steps[0].packetCount must be at least 1, not 0."],
    ["steps:\n  - kind: sound\n    center: 5ns", 'line 3: steps[0].center must be a number, not "5ns".'],
    ["steps:\n\n  - kind: sond", "line 3: steps[0].kind must be one of link, sound."],
    ["limit:\n  mx: 1", 'line 2: limit.mx is not a known key. Did you mean "max"?'],
    ["steps:", "line 1: steps must be a list, not empty."],
    ["version: 3\na: 1\nb: 1\nc: 1\nd: 1\ne: 1", "p.yaml is version 3 of the plan format"],
    ["limit: 1\nlimit: 2", "line 2: limit is given twice."],
    ["limit: 1\n---\nlimit: 2", "line 2: a second document begins."],
    ["limit:\n\tmax: 1", "line 2: Tabs are not allowed"],
    ["- 1", "line 1: the plan must be keys with values, not a list."],
    ["# nothing", "the plan is empty."],
    ["__proto__: {limit: 1}", "__proto__ is not a known key"],
  ])("explain %j", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it("give the line for a check made later", () => {
    expect(parse("version: 1\nlimit: {max: 3}").errorAt(["limit", "max"], "is odd").message).toBe(
      "p.yaml, line 2: limit.max is odd.",
    );
  });

  it("may be 64 levels deep, and no more", () => {
    const nested = (levels) => `notes: ${"[".repeat(levels - 1)}${"]".repeat(levels - 1)}`;
    expect(parse(nested(64)).value.notes).toHaveLength(1);
    for (const text of [nested(65), nested(1e6), `notes:\n${"- ".repeat(1e5)}x`, "notes: &a [*a]"]) {
      expect(() => parse(text)).toThrow("more than 64 levels");
    }
  });

  it("may not grow without bound through aliases", () => {
    const levels = Array.from({ length: 12 }, (_, k) => `  - &a${k + 1} [${`*a${k},`.repeat(9)}]`);
    expect(() => parse(["notes:", "  - &a0 x", ...levels].join("\n"))).toThrow(
      expect.objectContaining({ code: "input.bad-config" }),
    );
  });

  it("are read as Windows saves them, and refused over 16 MiB", () => {
    const path = join(scratchFolder(), "p.yaml");
    writeFileSync(path, "\ufeffversion: 1\r\nlimit: 4\r\n", "utf16le");
    expect(readConfig(path, plan, "plan").value.limit).toBe(4);
    writeFileSync(path, "#".repeat(2 ** 24 + 1));
    expect(() => readConfig(path, plan, "plan")).toThrow("16 MiB");
  });
});
