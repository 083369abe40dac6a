import { lastValueFrom, toArray } from "rxjs";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { openBench } from "../drivers/open-bench.js";
import type { Bench } from "../src/bench/bench.js";
import type { Generator, Tuning } from "../src/bench/device.js";
import { exchange, rangeDigitizer } from "../src/bench/exchange.js";
import { bandOf, covers, sampleCountOf } from "../src/dsp/signal.js";
import { sourceOf } from "../src/dsp/source.js";
import { receivePackets } from "../src/phy/receive.js";
import { openModem } from "../src/phy/registry.js";

const PAYLOAD = Uint8Array.from(Buffer.from("uwb"));
const IMMEDIATE = { kind: "immediate" };

/**
 * What every bench must do, whatever its devices and their transport. `optionsOf` gives what `openBench` takes.
 * Tests that radiate are skipped on real hardware that may not transmit.
 */
export function describeBench(name, optionsOf, waveform = { phy: "hybrid-tr" }) {
  describe(name, () => {
    let bench: Bench;
    let modem: Awaited<ReturnType<typeof openModem>>;
    let tuning: Tuning;

    beforeEach(async () => {
      modem = await openModem(waveform);
      tuning = { format: modem.format, band: modem.band, gainDb: 0 };
      bench = await openBench(await optionsOf());
    });
    afterEach(() => bench?.close());

    const digitizerOr = (skip) => (bench.has("digitizer") ? bench.digitizer() : skip("it has no digitizer"));
    async function generatorOr(skip) {
      let generator: Generator;
      try {
        generator = bench.generator();
      } catch (error) {
        skip(error.message);
      }
      await generator.configure({ ...tuning, gainDb: bench.port("generator").gainDb ?? 0 });
      return generator;
    }

    it("reads back a format that holds the band", async ({ skip }) => {
      const { format, converterBits } = await digitizerOr(skip).configure(tuning);
      expect([covers(bandOf(format), tuning.band), converterBits > 0]).toEqual([true, true]);
    });

    it("takes a block of exactly the length asked for, and refuses one beyond its memory", async ({ skip }) => {
      const digitizer = digitizerOr(skip);
      const { memorySamples } = await digitizer.configure(tuning);
      const { signal, gaps } = await (await digitizer.arm({ sampleCount: 4001, trigger: IMMEDIATE })).collect();
      expect([sampleCountOf(signal), gaps]).toEqual([4001, []]);
      await expect(digitizer.arm({ sampleCount: memorySamples + 1, trigger: IMMEDIATE })).rejects.toMatchObject({
        code: "usage.too-long",
      });
    });

    it("accounts for every sample of a stream", async ({ skip }) => {
      const digitizer = digitizerOr(skip);
      if (!digitizer.stream) skip("it does not stream");
      const { format } = await digitizer.configure(tuning);
      let next = 0;
      for (const event of await lastValueFrom(digitizer.stream({ sampleCount: 150_001 }).pipe(toArray()))) {
        expect(event.firstSample).toBe(next);
        next += event.kind === "gap" ? event.missingSamples : sampleCountOf({ format, samples: event.samples });
      }
      expect(next).toBe(150_001);
    });

    it("reports a trigger that does not come, and can be interrupted while it waits", async ({ skip }) => {
      const digitizer = digitizerOr(skip);
      if (bench.trigger.kind !== "external") skip("it has no trigger that can be kept from coming");
      await digitizer.configure(tuning);
      const request = { sampleCount: 4000 + bench.trigger.preTriggerSamples, trigger: bench.trigger };
      await expect((await digitizer.arm({ ...request, timeoutMs: 30 })).collect()).rejects.toMatchObject({
        code: "device.no-trigger",
      });
      const armed = await digitizer.arm({ ...request, timeoutMs: 600_000 });
      await expect(armed.collect({ signal: AbortSignal.timeout(30) })).rejects.toMatchObject({ name: "TimeoutError" });
      await armed.cancel();
    });

    it("carries a packet from the generator to the digitizer", async ({ skip }) => {
      digitizerOr(skip);
      await generatorOr(skip);
      const burst = modem.modulate(PAYLOAD);
      const repeat = bench.trigger.kind === "immediate";
      const durationS = ((repeat ? 2.2 : 1.1) * burst.source.sampleCount) / modem.format.sampleRateHz;
      const send = ({ format }) =>
        exchange(bench, { burst, repeat, sampleCount: Math.ceil(durationS * format.sampleRateHz) });
      const { signal } = await send(await rangeDigitizer(bench, tuning, send));
      const { packet } =
        [...receivePackets(modem, sourceOf(signal), "rake")].find((event) => event.packet?.crcOk) ?? {};
      expect(packet?.payload).toEqual(PAYLOAD);
    });

    it("repeats a burst until it is switched off", async ({ skip }) => {
      const generator = await generatorOr(skip);
      if (!generator.finished) skip("it cannot tell whether it is playing");
      await generator.load(modem.modulate(PAYLOAD));
      await generator.fire({ repeat: true });
      await expect(generator.finished({ signal: AbortSignal.timeout(60) })).rejects.toMatchObject({
        name: "TimeoutError",
      });
      await generator.off();
      await generator.finished();
    });
  });
}
