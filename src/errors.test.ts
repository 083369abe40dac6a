import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), "utf8");
const codesIn = (text) =>
  [...text.matchAll(/["`]((?:usage|input|output|device)\.[a-z-]+)["`]/g)].map(([, code]) => code);

test("docs/errors.md lists every error code, and no other", () => {
  const sources = ["src", "drivers"].flatMap((folder) =>
    readdirSync(new URL(`../${folder}`, import.meta.url), { recursive: true })
      .filter((name) => /(?<!\.test)\.ts$/.test(name))
      .map((name) => read(`${folder}/${name}`)),
  );
  // The registry of waveforms puts its codes together.
  const composed = [...read("src/phy/registry.ts").matchAll(/unknown\("(\w+)"/g)].map(
    ([, kind]) => `usage.unknown-${kind}`,
  );
  const used = new Set([...sources.flatMap(codesIn), ...composed]);
  expect(codesIn(read("docs/errors.md")).sort()).toEqual([...used].sort());
});
