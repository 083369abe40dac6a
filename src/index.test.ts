import { expect, test } from "vitest";
import * as z from "zod";
import {
  measureLink,
  openBench,
  openModem,
  packetsIn,
  readSamples,
  registerDriver,
  registerWaveform,
  soundLive,
  sourceOf,
} from "./index.js";

const format = { complex: true, sampleRateHz: 1e9, centerHz: 6e9 };

/** Plain BPSK, one sample a bit, that can only be received ideally. */
function create({ level }) {
  const modulate = (payload) => {
    const samples = Float32Array.from({ length: 16 * payload.length }, (_, i) => {
      const bit = (payload[i >> 4] >> ((i >> 1) & 7)) & 1;
      return i % 2 ? 0 : level * (2 * bit - 1);
    });
    return sourceOf({ format, samples });
  };
  const demodulate = (received, byteCount) => {
    const payload = new Uint8Array(byteCount);
    readSamples(received, 0, 8 * byteCount).forEach((value, i) => {
      if (i % 2 === 0 && value > 0) payload[i >> 4] |= 1 << ((i >> 1) & 7);
    });
    return { payload };
  };
  const band = { lowHz: 5.5e9, highHz: 6.5e9 };
  return { format, band, bitRateBps: 1e9, spectrumProbe: modulate([0]), ideal: { modulate, demodulate } };
}

test("a waveform of one's own gets the conventional noise", async () => {
  const parameters = z.object({ level: z.number().default(0.5) });
  registerWaveform({ name: "own", summary: "BPSK", parameters, receivers: ["sign"], create });
  const result = await measureLink({ phy: "own", ideal: true, ebN0Db: 4, payloadBytes: 1000, packets: 40 });
  expect(result.berInterval[0]).toBeLessThan(1.25e-2);
  expect(result.berInterval[1]).toBeGreaterThan(1.25e-2);
  expect(result).toMatchObject({ receiver: "sign", parameters: { level: 0.5 }, emulated: true });
});

test("a driver of one's own is held to the rules of real hardware", async () => {
  const info = { address: "own:1", vendor: "", model: "", serialNumber: "", firmware: "", emulated: false };
  const device = { info, generator: { info, off: async () => {} }, digitizer: { info }, close: async () => {} };
  registerDriver({
    addressForms: ["own:N"],
    accepts: (address) => address.startsWith("own:"),
    open: async () => device,
  });
  const bench = await openBench({ device: "own:1" });
  expect(bench.emulated).toBe(false);
  await expect(measureLink({ phy: "spectral" }, { bench })).rejects.toThrow(/real hardware/);
  await expect(measureLink({ phy: "spectral", ebN0Db: 3 }, { bench })).rejects.toMatchObject({
    code: "usage.needs-emulator",
  });
  await expect(measureLink({ phy: "spectral" })).rejects.toThrow(/needs a bench/);
  await bench.close();
});

test("an emulator that is asked for nothing has its own scene, with noise that follows the seed and the packet", async () => {
  const bench = await openBench({ device: "emu:" });
  const snrDbOf = async (settings) =>
    (await measureLink({ phy: "spectral", payloadBytes: 1, packets: 1, ...settings }, { bench })).measured.snrDb;
  const first = await snrDbOf({ txGainDb: -50 });
  expect(await snrDbOf({ ebN0Db: 12 })).toBeLessThan(14);
  expect(await snrDbOf({ txGainDb: -50 })).toBe(first);
  expect(await snrDbOf({ txGainDb: -50, packets: 2 })).not.toBe(first);
  expect(await snrDbOf({ txGainDb: -50, seed: 2 })).not.toBe(first);
  await snrDbOf({ ebN0Db: 12, channel: "3a-cm4" });
  expect((await soundLive(bench)).result.responses[0].paths).toHaveLength(1);
  await bench.close();
});

test("arguments of the wrong kind are refused, not passed over", async () => {
  await expect(openBench("tcp://127.0.0.1:1")).rejects.toThrow("must be an object");
  await expect(openBench({ requireHardwear: true })).rejects.toThrow('no key "requireHardwear"');
  const modem = await openModem({ phy: "spectral" });
  expect(() => modem.modulate("hello")).toThrow("Uint8Array");
  expect(() => [...packetsIn(modem, modem.spectrumProbe, "best")]).toThrow('no receiver "best"');
});
