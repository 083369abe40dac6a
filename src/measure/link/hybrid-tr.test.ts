import { describe, expect, test } from "vitest";
import { dbToPower } from "../../dsp/units.js";
import { needsPublicData, publicData } from "../../formats/testing/public-data.js";
import { delayAndCorrelateBer } from "../../phy/hybrid-tr/theory.js";
import { expectBer, link } from "./testing/links.js";

/** On AWGN the frames' number and length change nothing for a rake, and short ones make for quick tests. */
const SHORT = "--set frames=3 --set guardNs=0 --set doubletDelayNs=8";
const ideal = (words) => link(`--phy hybrid-tr --ideal --payload-bytes 1024 ${words}`);
/** An error event of the trellis spoils two bits on average. */
const TRELLIS = { burst: 3, rounding: 0.02 };

describe("ideal, on AWGN", () => {
  test.each([
    [2, 2.4e-2, 10],
    [4, 4.4e-3, 30],
    [5, 1.4e-3, 60],
    [6, 3.3e-4, 100],
  ])("the sequence detector at %i dB makes %d", async (ebN0Db, ber, packets) => {
    expectBer(await ideal(`${SHORT} --ebn0 ${ebN0Db} --packets ${packets}`), ber, TRELLIS);
  });

  test.each([
    [2, 3.75e-2],
    [6, 2.39e-3],
  ])("BPSK at %i dB makes %d, and coherent TR needs 3 dB more for it", async (ebN0Db, ber) => {
    expectBer(await ideal(`${SHORT} --set format=bpsk --ebn0 ${ebN0Db} --packets 10`), ber);
    expectBer(await ideal(`${SHORT} --set format=tr --ebn0 ${ebN0Db + 3.01} --packets 10`), ber);
  });

  test("delay and correlate makes 1e-3 at 13.67 dB with 11 noise samples a bit", async () => {
    const result = await ideal("--receiver tr --set guardNs=0 --ebn0 13.67 --packets 20");
    expectBer(result, 1e-3);
    expect(result.theoryBer).toBeCloseTo(1e-3, 4);
  });

  const WINDOWS = "--set integrationNs=23 --set doubletDelayNs=24 --set guardNs=24";

  test("with 110 it takes 17.41 dB", async () => {
    expectBer(await ideal(`--receiver tr ${WINDOWS} --ebn0 17.41 --packets 20`), 1e-3);
  });

  test("averaged references leave as many noise samples as one frame has", async () => {
    expectBer(
      await ideal(`--receiver tr-averaged ${WINDOWS} --ebn0 11 --packets 2`),
      delayAndCorrelateBer(dbToPower(11), 10),
    );
  });
});

describe("blind, through the emulator", () => {
  test("rake is within 0.5 dB of ideal at 5 dB, and no better", async () => {
    const { ber, missedPackets } = await link(
      `--phy hybrid-tr --device emu: ${SHORT} --ebn0 5 --payload-bytes 1024 --packets 24`,
    );
    expect(missedPackets).toBe(0);
    // Half a decibel is half way, in the logarithm, to the 4.4e-3 of 4 dB.
    expect(ber).toBeLessThan(Math.sqrt(1.4e-3 * 4.4e-3));
    expect(ber).toBeGreaterThan(1.4e-3 * 0.7);
  });

  test("where BER is 1e-2, at most 1% of packets are missed", async () => {
    const result = await link(
      "--phy hybrid-tr --device emu: --channel 3a-cm2 --ebn0 6.3 --ppm -40 --payload-bytes 4 --packets 100",
    );
    expect(result.ber).toBeGreaterThan(1e-2);
    expect(result.missedPackets).toBeLessThanOrEqual(1);
  });

  test("lock holds over 4095 bytes with the carrier 40 ppm high and the clock 40 ppm low", async () => {
    const errors = "--impair carrierOffsetPpm=40 --impair clockOffsetPpm=-40";
    const { receivers } = await link(
      `--phy hybrid-tr --device emu: ${errors} --receiver rake,tr --ebn0 12 --payload-bytes 4095 --packets 1`,
    );
    expect(receivers[0]).toMatchObject({ packetErrors: 0, bitCount: 32_760 });
    expectBer(receivers[1], delayAndCorrelateBer(dbToPower(12), 11), { rounding: 0.1 });
  });

  test("the most dispersive measured room lets both receivers through at 40 ppm", async (context) => {
    needsPublicData(context);
    for (const settings of ["--receiver rake --ebn0 14", "--receiver tr --ebn0 24"]) {
      const result = await link(
        `--phy hybrid-tr --device emu: --channel file:${publicData("dw1000/43.log")} --ppm 40 --packets 16 ${settings}`,
      );
      expect(result.per).toBeLessThanOrEqual(0.1);
    }
  });
});
