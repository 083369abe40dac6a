import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { expect, test } from "vitest";
import { AWKWARD_NAMES } from "../../report/testing/names.js";
import { uwbench } from "../testing/in-process.js";
import { scratchFolder } from "../testing/run.js";

const LINK = {
  kind: "link",
  phy: "hybrid-tr",
  parameters: { frames: 3 },
  payloadBytes: 4,
  packets: 8,
  limits: { per: { max: 0.5 } },
};
const NOISY = { ...LINK, receivers: ["rake", "tr"], emulator: { ebN0Db: 3 } };

async function run(plan, options = ["--device", "emu:"], folder = scratchFolder()) {
  const [path, out, junit] = ["plan.yaml", "runs/one", "junit.xml"].map((name) => join(folder, name));
  writeFileSync(path, JSON.stringify(plan, null, 1));
  const done = await uwbench("run", path, "--out", out, "--junit", junit, "--json", ...options);
  if (!existsSync(junit)) return { ...done, folder, out };
  const xml = readFileSync(junit, "utf8");
  expect(XMLValidator.validate(xml)).toBe(true);
  const parser = new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: "",
    htmlEntities: true,
    isArray: (tag) => tag === "testcase",
  });
  return { ...done, folder, out, suite: parser.parse(xml).testsuites.testsuite };
}

test("verdicts reach the exit status, the JSON, the JUnit file and the folder", async () => {
  const steps = [LINK, { ...LINK, limits: { per: { max: "1%" } } }, { ...LINK, skip: "No antenna today" }];
  const { code, json, suite, out } = await run({ seed: 7, steps });
  expect([code, json.verdict, json.emulated]).toEqual([1, "fail", true]);
  expect(json.steps.map((step) => step.verdict)).toEqual(["pass", "fail", "skipped"]);
  expect(suite).toMatchObject({ tests: "3", failures: "1", errors: "0", skipped: "1" });
  expect(suite.testcase[1].failure.message).toContain("too few packets");
  expect(suite.testcase[0].classname).toContain("EMULATED");
  expect(JSON.parse(readFileSync(join(out, "run.json"), "utf8"))).toEqual(json);
  expect(json).toMatchObject({ versions: { node: process.versions.node }, bench: { devices: [{ address: "emu:" }] } });
  expect(json.steps[0].result).toMatchObject({ seed: 7, applied: { digitizer: { gainDb: expect.any(Number) } } });
});

test("decode makes of a kept capture what the run did, and a later run clears only its own files", async () => {
  const { json, out, folder } = await run({ keepCaptures: 2, steps: [NOISY] });
  const { captures, result } = json.steps[0];
  expect(result.receivers.every(({ packetErrors }) => packetErrors > 2)).toBe(true);
  const ofRake = captures.filter(({ failures }) => failures[0].receiver === "rake");
  expect(ofRake).toHaveLength(2);
  for (const { receiver, receivedHex } of ofRake[0].failures) {
    const { packets } = (await uwbench("decode", join(out, ofRake[0].path), "--receiver", receiver, "--json")).json;
    expect(packets).toMatchObject(receivedHex === null ? [] : [{ crcOk: false, payloadHex: receivedHex }]);
  }
  writeFileSync(join(out, "captures", "mine.txt"), "");
  expect((await run({ steps: [LINK] }, undefined, folder)).code).toBe(0);
  expect(readdirSync(join(out, "captures"))).toEqual(["mine.txt"]);
});

test("names stay text, and every file stays in the folder", async () => {
  const steps = AWKWARD_NAMES.map((name) => ({ ...NOISY, name, packets: 1 }));
  const { suite, folder, out } = await run({ name: AWKWARD_NAMES[0], steps });
  expect(suite.testcase.map(({ name }) => name)).toEqual(
    AWKWARD_NAMES.map((name) => name.replace("\u001b", "\\u001b")),
  );
  expect(readFileSync(join(out, "report.html"), "utf8")).not.toContain("<b id=");
  const files = readdirSync(folder, { recursive: true }).filter(
    (name) => !["plan.yaml", "junit.xml", "runs"].includes(name),
  );
  expect(files.filter((name) => name.endsWith(".sigmf-data"))).toHaveLength(steps.length);
  for (const name of files) expect(name).toMatch(/^runs\/one(\/(captures|plots))?(\/[a-z0-9-]+\.[a-z-]+)?$/);
});

test("a lost device is an error and not a failure, and steps that need none still run", async () => {
  const { code, json, suite } = await run({ steps: [LINK, { ...LINK, ideal: true }] }, [
    "--device",
    "emu:?fault=unplug:1M",
  ]);
  expect([code, json.verdict, suite.errors]).toEqual([3, "error", "1"]);
  expect(json.steps).toMatchObject([{ verdict: "error", checks: [] }, { verdict: "pass" }]);
});

test("--seed takes the place of the plan's seed, but not of a step's", async () => {
  const step = { ...LINK, ideal: true };
  const { json } = await run({ seed: 7, steps: [step, { ...step, seed: 8 }] }, ["--seed", 9]);
  expect(json.steps.map(({ result }) => result.seed)).toEqual([9, 8]);
});

test("a plan whose steps are all skipped is no success", async () => {
  const { code, json, suite } = await run({ steps: [{ ...LINK, only: "hardware" }] });
  expect([code, json.verdict, suite.errors]).toEqual([1, "skipped", "1"]);
});

test("a misspelt key in the last step is found before the device is opened", async () => {
  const { code, json, out } = await run({ steps: [LINK, { ...LINK, pakets: 1 }] }, ["--device", "emu:?profile=absent"]);
  expect([code, json.error.message]).toEqual([2, expect.stringMatching(/line \d+: .*Did you mean "packets"/)]);
  expect(existsSync(out)).toBe(false);
});

test("report writes a run again, and refuses a newer or a damaged one", async () => {
  const { out, json } = await run({ steps: [{ ...LINK, ideal: true }] }, []);
  const path = join(out, "again.html");
  expect((await uwbench("report", out, "--out", path, "--json")).json.csvPaths).toHaveLength(2);
  expect(readFileSync(path, "utf8")).toBe(readFileSync(join(out, "report.html"), "utf8"));
  for (const [change, code] of [
    [{ version: 2 }, "input.newer-version"],
    [{ steps: [{ ...json.steps[0], result: {} }] }, "input.bad-results"],
  ]) {
    writeFileSync(join(out, "run.json"), JSON.stringify({ ...json, ...change }));
    expect((await uwbench("report", out, "--json")).json.error.code).toBe(code);
  }
});
