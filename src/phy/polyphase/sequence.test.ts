import { describe, expect, it } from "vitest";
import {
  chipsOf,
  chuPhasesDeg,
  correlationAt,
  meanSquaredCrossCorrelation,
  PAPER_PHASES_DEG,
  sidelobesOf,
} from "./sequence.js";
import { designSequence } from "./sequence-design.js";

/** Written apart from the code under test. */
function zoneLevelDb(phasesDeg, zone) {
  let largest = 0;
  for (let lag = 1; lag <= zone; lag++) {
    const turns = phasesDeg.slice(lag).map((deg, n) => ((deg - phasesDeg[n]) * Math.PI) / 180);
    const sum = (part) => turns.reduce((total, rad) => total + part(rad), 0);
    largest = Math.max(largest, Math.hypot(sum(Math.cos), sum(Math.sin)));
  }
  return 20 * Math.log10(largest / phasesDeg.length);
}

describe("the sequence of Eq. 23", () => {
  const own = chipsOf(PAPER_PHASES_DEG);

  it("has a zero zone of 8 and a largest sidelobe of 2.16", () => {
    const sidelobes = sidelobesOf(PAPER_PHASES_DEG);
    expect(Math.max(...sidelobes.slice(0, 8))).toBeCloseTo(0.033, 3);
    expect(Math.max(...sidelobes)).toBeCloseTo(2.16, 2);
  });

  it("gives every user the same sidelobes, and no correlation with another at lag 0", () => {
    for (let user = 1; user < 32; user++) {
      const other = chipsOf(PAPER_PHASES_DEG, user);
      expect(Math.hypot(...correlationAt(other, own, 0))).toBeLessThan(1e-12);
      sidelobesOf(PAPER_PHASES_DEG).forEach((size, k) => {
        expect(Math.hypot(...correlationAt(other, other, k + 1))).toBeCloseTo(size, 10);
      });
    }
  });

  it("peaks at 10.56 between users 0 and 3", () => {
    const third = chipsOf(PAPER_PHASES_DEG, 3);
    const sizes = Array.from({ length: 63 }, (_, k) => Math.hypot(...correlationAt(third, own, k - 31)));
    expect(Math.max(...sizes)).toBeCloseTo(10.56, 2);
  });

  it("measures the paper's three paths as 8, 32j and -16, for a rake peak of 1344", () => {
    const received = new Float64Array(2 * 37);
    for (const [delay, re, im] of [
      [0, 0.25, 0],
      [2, 0, 1],
      [5, -0.5, 0],
    ]) {
      for (let n = 0; n < 32; n++) {
        received[2 * (n + delay)] += re * own[2 * n] - im * own[2 * n + 1];
        received[2 * (n + delay) + 1] += re * own[2 * n + 1] + im * own[2 * n];
      }
    }
    const taps = [0, 1, 2, 3, 4, 5].flatMap((lag) => correlationAt(received, own, lag));
    expect(taps.map((tap) => Math.round(10 * tap) / 10 + 0)).toEqual([8, 0, 0, 0, 0, 32, 0, 0, 0, 0, -16, 0]);
    const peak = taps.reduce((sum, tap) => sum + tap * tap, 0);
    expect(Math.abs(peak - 1344)).toBeLessThan(2);
    expect(10 * Math.log10(peak / 1024)).toBeCloseTo(1.18, 1);
  });

  it("has the mean squared cross-correlation that Parseval's theorem demands", () => {
    // Over all 32 users and all lags the squares sum to 32³; user 0's own share is its autocorrelation.
    const ownShare = 32 ** 2 + 2 * sidelobesOf(PAPER_PHASES_DEG).reduce((sum, size) => sum + size ** 2, 0);
    expect(meanSquaredCrossCorrelation(PAPER_PHASES_DEG)).toBeCloseTo((32 ** 3 - ownShare) / (31 * 64 * 32 ** 2), 12);
  });
});

describe("designSequence", () => {
  it.each([31, 32])("starts from a Chu sequence of %i with no periodic sidelobes", (length) => {
    const chips = chipsOf(chuPhasesDeg(length));
    const twice = [...chips, ...chips];
    for (let lag = 1; lag < length; lag++) expect(Math.hypot(...correlationAt(twice, chips, lag))).toBeLessThan(1e-10);
  });

  it.each([3, 4, 6, 9, 13, 32, 63, 128, 256])("zeroes a third of %i chips", (length) => {
    const zeroZone = Math.floor(length / 3);
    const { phasesDeg } = designSequence({ length, zeroZone });
    expect(phasesDeg).toHaveLength(length);
    expect(phasesDeg.slice(0, 2)).toEqual([0, 0]);
    expect(zoneLevelDb(phasesDeg, zeroZone)).toBeLessThan(-200);
  });

  it("reaches the longest zone that it accepts, and refuses the next with the reason", () => {
    expect(zoneLevelDb(designSequence({ length: 32, zeroZone: 15 }).phasesDeg, 15)).toBeLessThan(-200);
    expect(() => designSequence({ length: 32, zeroZone: 16 })).toThrow(/32 conditions .* 31 free phases/);
    expect(() => designSequence({ length: 32, zeroZone: 0 })).toThrow(/whole number/);
    expect(() => designSequence({ length: 5000, zeroZone: 8 })).toThrow(/3 to 1024/);
  });

  it("improves on Chu's sequence by random search, and reports the true level", () => {
    const design = designSequence({ length: 32, zeroZone: 8, method: "random-search", maxIterations: 60_000 });
    expect(design.zoneLevelDb).toBeCloseTo(zoneLevelDb(design.phasesDeg, 8), 6);
    expect(design.zoneLevelDb).toBeLessThan(zoneLevelDb([...chuPhasesDeg(32)], 8) - 10);
  });

  it("gives one sequence for each seed", () => {
    const [a, b, c] = [1, 1, 2].map((seed) => designSequence({ length: 24, zeroZone: 6, seed }).phasesDeg);
    expect(a).toEqual(b);
    expect(a).not.toEqual(c);
  });
});
