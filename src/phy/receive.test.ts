import { expect, test } from "vitest";
import { withNoise } from "../dsp/noise.js";
import { Random } from "../dsp/random.js";
import { concatenated, defineSource, mapped, sliced } from "../dsp/source.js";
import { packetsIn } from "./receive.js";
import { openModem } from "./registry.js";
import { recordingOf } from "./testing/recordings.js";

const modem = await openModem({ phy: "hybrid-tr" });
const payload = new Random(1).bytes(8);
const one = [{ payload, start: 12_345 }];
const length = modem.modulate(payload).source.sampleCount;
const found = (source, which = modem) => [...packetsIn(which, source, which.receivers[0])];
const good = (source, which) => found(source, which).filter((packet) => packet.crcOk);

test.each([
  [40, 40],
  [-40, 40],
  [40, -40],
  [0, -40],
])("a clock error of %i ppm and a carrier error of %i ppm are each measured", (clockPpm, carrierPpm) => {
  const [packet, ...others] = found(recordingOf(modem, one, { ebN0Db: 15, clockPpm, carrierPpm }));
  expect(others).toEqual([]);
  expect(packet.payload).toEqual(payload);
  expect(Math.abs(packet.startSample - 12_345)).toBeLessThanOrEqual(1);
  expect(Math.abs(packet.clockOffsetPpm - clockPpm)).toBeLessThan(1);
  expect(Math.abs(packet.carrierOffsetHz - carrierPpm * 3993.6)).toBeLessThan(500);
  expect(Math.abs(packet.snrDb - 15)).toBeLessThan(0.7);
});

test.each([undefined, 60, 12])("packets are found at every offset from the search's blocks, at %s dB", (ebN0Db) => {
  const random = new Random(2);
  let start = 0;
  const packets = Array.from({ length: 24 }, (_, k) => {
    start += k === 0 ? 0 : length + (k % 4 === 0 ? 0 : random.integer(60_000));
    return { payload: random.bytes(8), start };
  });
  const results = found(recordingOf(modem, packets, { ebN0Db }));
  expect(results.map(({ payload, startSample }) => ({ payload, start: startSample }))).toEqual(packets);
});

test("the start is that of the first path, though an echo is stronger", () => {
  const channel = { delaysS: Float64Array.of(0, 30e-9), gains: Float32Array.of(0.5, 0, 0, 1), referenceHz: 0 };
  expect(good(recordingOf(modem, one, { ebN0Db: 20, channel }))[0].startSample).toBe(12_345);
});

test.each([
  { complex: true, sampleRateHz: 614.4e6, centerHz: 3993.6e6 },
  { complex: true, sampleRateHz: 2.5e9, centerHz: 4.4e9 },
  { complex: false, sampleRateHz: 12.5e9, centerHz: 0 },
])("a front end of %j will do", (format) => {
  const [packet] = good(recordingOf(modem, one, { ebN0Db: 14, clockPpm: 40, format }));
  const ratio = format.sampleRateHz / 1e9;
  expect(Math.abs(packet.startSample - (ratio * 12_345) / (1 + 40e-6))).toBeLessThan(0.5 + 0.2 * ratio);
  expect(Math.abs(packet.snrDb - 14)).toBeLessThan(0.7);
});

test("a front end that is too narrow is refused", () => {
  const narrow = defineSource({ ...modem.format, sampleRateHz: 20e6 }, 1000, () => {});
  expect(() => found(narrow)).toThrow(/needs 3.7436 GHz to 4.2436 GHz/);
});

test.each([1e-6, 1, 1e6])("neither a gain of %d nor a DC offset far above the signal matters", (gain) => {
  const shifted = mapped(recordingOf(modem, one, { ebN0Db: 26 }), (samples) => {
    samples.set(samples.map((value, i) => gain * (value + (i % 2 ? 5 : -3))));
  });
  for (const receiver of modem.receivers) {
    expect([...packetsIn(modem, shifted, receiver)].map((packet) => packet.crcOk)).toEqual([true]);
  }
});

test("a packet that was cut short is listed as bad, and does not hide the next", () => {
  const cut = sliced(recordingOf(modem, [{ payload: new Uint8Array(200), start: 0 }], { ebN0Db: 20 }), 0, 200_000);
  const results = found(concatenated([cut, recordingOf(modem, one, { ebN0Db: 20 })]));
  expect(results.map((packet) => [packet.payload.length, packet.crcOk])).toEqual([
    [200, false],
    [8, true],
  ]);
});

test.each(["hybrid-tr", "spectral"])(
  "%s finds nothing in noise, silence, a payload, or another user's packet",
  async (phy) => {
    const [own, other] = await Promise.all([0, 1].map((user) => openModem({ phy, parameters: { user } })));
    const silence = defineSource(own.format, 20_000_000, (_start, into) => into.fill(0));
    const long = own.modulate(new Random(3).bytes(400));
    const sources = [
      withNoise(silence, 1e-9, new Random(4)),
      sliced(silence, 0, 500_000),
      sliced(long.source, long.payloadStart, long.source.sampleCount - long.payloadStart),
      recordingOf(other, one, { ebN0Db: 40 }),
    ];
    for (const source of sources) expect(found(source, own)).toEqual([]);
  },
);

test.each([
  ["hybrid-tr", { centerHz: "7987.2MHz", bandwidthHz: "1.3GHz", chipNs: 1, frames: 5, user: 7 }],
  ["hybrid-tr", { format: "bpsk", frames: 31, scrambling: "off", rollOff: 0.5 }],
  ["hybrid-tr", { format: "tr", doubletDelayNs: "0.1us", guardNs: 0, chipNs: 2 }],
  ["spectral", { code: "complex", user: 20, notchChips: "1,8,9", transform: "saw" }],
  ["spectral", { windowNs: 20, guardNs: 10 }],
  ["spectral", { windowNs: 1000, centerHz: "9GHz", bandwidthHz: "1GHz" }],
])("%s works with %j, within full scale", async (phy, parameters) => {
  const tuned = await openModem({ phy, parameters });
  const clean = recordingOf(tuned, one);
  const samples = new Float32Array(2 * clean.sampleCount);
  clean.read(0, samples);
  expect(samples.every((value) => Math.abs(value) < 1)).toBe(true);
  expect(good(recordingOf(tuned, one, { ebN0Db: 18, clockPpm: -40 }), tuned)).toHaveLength(1);
});

test("a slowed waveform takes the same crystal error, which is 50 times as large to it", async () => {
  const slow = await openModem({ phy: "hybrid-tr", timeScale: 50 });
  expect(slow.format).toEqual({ complex: true, sampleRateHz: 20e6, centerHz: 3993.6e6 });
  const [packet] = good(recordingOf(slow, [{ payload, start: 456_789 }], { ebN0Db: 14, clockPpm: 30 }), slow);
  expect(Math.abs(packet.carrierOffsetHz - 30 * 3993.6)).toBeLessThan(50);
  expect(Math.abs(packet.startSample - 456_789 / (1 + 30e-6))).toBeLessThan(2);
});
