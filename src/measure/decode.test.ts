import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { uwbench } from "../cli/testing/in-process.js";
import { scratchFolder } from "../cli/testing/run.js";
import { Random } from "../dsp/random.js";
import { peakOf } from "../dsp/signal.js";
import { signalOf, sliced } from "../dsp/source.js";
import { packetsIn } from "../phy/receive.js";
import { openModem } from "../phy/registry.js";
import { recordingOf } from "../phy/testing/recordings.js";

const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** SigMF as another program would write it: integers, and none of our fields. */
function writeForeign(name, source, { peak, capture = {}, offset = 0 }) {
  const { format, samples } = signalOf(source);
  const scale = peak / peakOf(samples);
  const Codes = format.complex ? Int16Array : Int8Array;
  const top = 2 ** (8 * Codes.BYTES_PER_ELEMENT - 1);
  writeFileSync(
    `${name}.sigmf-data`,
    Codes.from(samples, (value) => Math.min(Math.max(Math.round(value * scale + offset), -top), top - 1)),
  );
  const global = {
    "core:datatype": format.complex ? "ci16_le" : "ri8",
    "core:sample_rate": format.sampleRateHz,
    "core:version": "1.0.0",
  };
  writeFileSync(
    `${name}.sigmf-meta`,
    JSON.stringify({ global, captures: [{ "core:sample_start": 0, ...capture }], annotations: [] }),
  );
  return `${name}.sigmf-meta`;
}

test.each([
  [{ "core:frequency": 3993.6e6 }, 30_000],
  [{}, 60],
])(
  "every packet of a stranger's recording is found, with captures %j and a peak of %i codes",
  async (capture, peak) => {
    const modem = await openModem({ phy: "hybrid-tr" });
    const random = new Random(peak);
    const packets = [7, 600_123, 1_100_000].map((start, k) => ({ start, payload: random.bytes([32, 1, 50][k]) }));
    const path = writeForeign(
      join(scratchFolder(), "air"),
      recordingOf(modem, packets, { ebN0Db: 18, clockPpm: -40 }),
      { peak, capture },
    );
    const { code, json } = await uwbench("decode", path, "--phy", "hybrid-tr", "--json");
    expect([code, json.emulated, json.originKnown]).toEqual([0, false, false]);
    expect(json.packets).toMatchObject(
      packets.map(({ start, payload }) => ({
        startSample: expect.closeTo(start / (1 - 40e-6), -0.5),
        crcOk: true,
        payloadHex: hex(payload),
        carrierOffsetHz: expect.closeTo(-159_744, -3),
        clockOffsetPpm: expect.closeTo(-40, -0.3),
      })),
    );
    expect((await uwbench("decode", path, "--phy", "spectral", "--json")).json.packets).toEqual([]);
  },
);

test("8-bit real samples at 12.5 GS/s with a DC offset decode", async () => {
  const modem = await openModem({ phy: "hybrid-tr" });
  const format = { complex: false, sampleRateHz: 12.5e9, centerHz: 0 };
  const source = recordingOf(modem, [{ start: 999, payload: Buffer.from("scope") }], {
    ebN0Db: 16,
    clockPpm: 40,
    format,
  });
  const path = writeForeign(join(scratchFolder(), "scope"), source, { peak: 90, offset: 25 });
  const { json } = await uwbench("decode", path, "--phy", "hybrid-tr", "--json");
  expect(json.packets).toMatchObject([{ crcOk: true, payloadHex: hex(Buffer.from("scope")) }]);
});

test("generate marks the payload section, and decode takes the parameters from the recording", async () => {
  const folder = scratchFolder();
  const [payload, name] = [join(folder, "payload"), join(folder, "packet")];
  writeFileSync(payload, "hello");
  expect(
    (await uwbench("generate", "--phy", "hybrid-tr", "--set", "user=3", "--payload", payload, "--out", name)).code,
  ).toBe(0);
  const meta = JSON.parse(readFileSync(`${name}.sigmf-meta`, "utf8"));
  expect([meta.global["core:datatype"], meta.captures[0]["core:frequency"]]).toEqual(["cf32_le", 3993.6e6]);
  // Five bytes, four of CRC, and the symbol that ends the trellis.
  const section = meta.annotations.find((annotation) => annotation["core:label"] === "payload");
  expect(section["core:sample_count"]).toBe(73 * 924);
  expect(8 * (section["core:sample_start"] + 73 * 924)).toBe(readFileSync(`${name}.sigmf-data`).length);
  const { json } = await uwbench("decode", `${name}.sigmf-meta`, "--json");
  expect(json).toMatchObject({ emulated: true, packets: [{ startSample: 0, crcOk: true, payloadHex: "68656c6c6f" }] });
});

test.each([0, 4096])("generate refuses a payload of %i bytes and leaves nothing", async (byteCount) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "payload"), new Uint8Array(byteCount));
  const { code, stderr } = await uwbench(
    "generate",
    "--phy",
    "spectral",
    "--payload",
    join(folder, "payload"),
    "--out",
    join(folder, "x"),
  );
  expect([code, readdirSync(folder)]).toEqual([2, ["payload"]]);
  expect(stderr).toContain(`not ${byteCount}`);
});

test("a polyphase link is also a sounder", async () => {
  const folder = scratchFolder();
  const modem = await openModem({ phy: "polyphase" });
  const channel = { delaysS: Float64Array.of(0, 20e-9), gains: Float32Array.of(1, 0, 0, 0.5), referenceHz: 0 };
  const source = recordingOf(modem, [{ start: 5000, payload: new Uint8Array(200) }], {
    ebN0Db: 20,
    clockPpm: 20,
    channel,
  });
  const [path, room] = [writeForeign(join(folder, "air"), source, { peak: 9000 }), join(folder, "room")];
  expect((await uwbench("decode", path, "--phy", "polyphase", "--save-responses", room)).code).toBe(0);
  const { json } = await uwbench("sound", "--from", `${room}.sigmf-meta`, "--threshold", "12", "--json");
  const [first, echo, ...others] = json.responses[0].paths;
  expect(others).toEqual([]);
  expect(Math.abs(echo.delayNs - first.delayNs - 20)).toBeLessThan(0.3);
  expect(Math.abs(echo.gainDb - first.gainDb + 6.02)).toBeLessThan(0.5);
});

test("a packet that an end of the samples cuts is marked, and one that just fits is not", async () => {
  const modem = await openModem({ phy: "spectral" });
  const { source } = modem.modulate(new Random(1).bytes(8));
  const cutOf = (start, count) => [...packetsIn(modem, sliced(source, start, count))].map((packet) => packet.truncated);
  const { sampleCount } = source;
  expect([cutOf(0, sampleCount), cutOf(500, sampleCount), cutOf(0, sampleCount - 500)]).toEqual([
    [false],
    [true],
    [true],
  ]);
});

test.each([
  [20_000, false],
  [100_000, true],
])("with a peak of %i codes, clipping is reported: %s", async (peak, reported) => {
  const packets = [{ start: 100, payload: Uint8Array.of(1) }];
  const heard = recordingOf(await openModem({ phy: "hybrid-tr" }), packets, { ebN0Db: 25 });
  const path = writeForeign(join(scratchFolder(), "air"), heard, { peak, capture: {} });
  expect((await uwbench("decode", path, "--phy", "hybrid-tr")).stderr.includes("clipped")).toBe(reported);
});
