// Files that a release wrote must open in every later one. Never regenerate them: add a folder beside them.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { uwbench } from "./cli/testing/in-process.js";
import { scratchFolder } from "./cli/testing/run.js";

/** A scratch copy of the stored files, as some commands write beside them. */
function stored() {
  const folder = scratchFolder();
  cpSync(fileURLToPath(new URL("../fixtures/released/v1", import.meta.url)), folder, { recursive: true });
  return (name) => join(folder, name);
}

async function succeeds(...args) {
  const { code, json, stderr } = await uwbench(...args, "--json");
  expect(code, stderr).toBe(0);
  return json;
}

test.each(["hybrid-tr", "th-pam", "polyphase", "qpsk-tr", "spectral"])("a stored %s packet decodes", async (phy) => {
  const name = stored()(`packets/${phy}`);
  writeFileSync(`${name}.sigmf-data`, gunzipSync(readFileSync(`${name}.sigmf-data.gz`)));
  const { packets } = await succeeds("decode", `${name}.sigmf-meta`);
  expect(packets).toMatchObject([
    { crcOk: true, payloadHex: Buffer.from("uwb").toString("hex"), clockOffsetPpm: expect.closeTo(0, 0) },
  ]);
});

// The room was made of two paths: 0.5 at 10 ns and 0.25 at 30 ns.
test.each(["room.sigmf-meta", "room.csv", "room.s2p"])("the stored response %s holds its paths", async (name) => {
  const { responses } = await succeeds("sound", "--from", stored()(name));
  expect(responses[0].paths).toMatchObject([
    { delayNs: expect.closeTo(10, 1), gainDb: expect.closeTo(-6.02, 1) },
    { delayNs: expect.closeTo(30, 1), gainDb: expect.closeTo(-12.04, 1) },
  ]);
});

test("a stored calibration takes out the ripple that it was measured with", async () => {
  const words = ["sound", "--device", "emu:", "--max-delay", "50ns", "--impair", "rippleDb=2"];
  expect((await succeeds(...words)).responses[0].paths.length).toBeGreaterThan(1);
  const { responses } = await succeeds(...words, "--calibration", stored()("calibration.sigmf-meta"));
  expect(responses[0].paths).toMatchObject([{ gainDb: expect.closeTo(0, 0.5) }]);
});

test("a stored capture, plan, bench and mask open", async () => {
  const path = stored();
  expect(await succeeds("inspect", path("capture.sigmf-meta"))).toMatchObject({ sampleCount: 3000, emulated: true });
  expect((await succeeds("run", path("plan.yaml"), "--bench", path("bench.yaml"))).verdict).toBe("pass");
  const { code, json } = await uwbench(
    "mask",
    path("capture.sigmf-meta"),
    "--mask",
    path("mask.yaml"),
    "--full-scale-dbm",
    "40",
    "--json",
  );
  expect([code, json.pass]).toEqual([1, false]);
});

test("a stored run is reported, and stored shards merge", async () => {
  const path = stored();
  await succeeds("report", path("run"));
  expect(readFileSync(path("run/report.html"), "utf8")).toContain("Stored plan");
  const { points } = await succeeds("merge", path("shard-1"), path("shard-2"), "--out", path("merged"));
  expect(points).toMatchObject([2, 4].map((ebN0Db) => ({ ebN0Db, packetCount: 40 })));
});

test.each([
  ["plan.yaml", (file) => ["run", file]],
  ["bench.yaml", (file) => ["link", "--phy", "spectral", "--bench", file]],
  ["mask.yaml", (file) => ["mask", "--phy", "spectral", "--mask", file]],
  ["run/run.json", (file) => ["report", join(file, "..")]],
  ["shard-1/sweep.json", (file) => ["report", join(file, "..")]],
  ["capture.sigmf-meta", (file) => ["inspect", file]],
  ["room.sigmf-meta", (file) => ["sound", "--from", file]],
  ["room.csv", (file) => ["sound", "--from", file]],
  ["room.s2p", (file) => ["inspect", file]],
  ["calibration.sigmf-meta", (file) => ["sound", "--device", "emu:", "--calibration", file]],
])("a newer %s is refused by its version", async (name, wordsFor) => {
  const file = stored()(name);
  const version = /(?<=version"?[:=] ?"?)1\b(?!\.[1-9])|(?<=,,)1(?=,)/;
  writeFileSync(file, readFileSync(file, "utf8").replace(version, "99"));
  const { code, json } = await uwbench(...wordsFor(file), "--json");
  expect([code, json.error.code]).toEqual([2, "input.newer-version"]);
  expect(json.error.message).toMatch(/is version 99\b/);
});
