// A hardware-in-the-loop test. It runs on the emulator, or on the bench file that UWBENCH_BENCH names.
import { measureLink, openBench } from "uwbench";
import { afterAll, expect, test } from "vitest";

const bench = await openBench(
  process.env.UWBENCH_BENCH ? { benchFile: process.env.UWBENCH_BENCH } : { device: "emu:" },
);
afterAll(() => bench.close());

test("with 95% confidence, under a tenth of the packets are lost", async ({ signal }) => {
  // Real devices have a real room between them.
  const room = bench.emulation ? { channel: "3a-cm2", ebN0Db: 10 } : {};
  const result = await measureLink({ phy: "polyphase", packets: 50, ...room }, { bench, signal });

  expect(result.perInterval[1]).toBeLessThan(0.1);
  expect(result.clippedSamples).toBe(0);
});
