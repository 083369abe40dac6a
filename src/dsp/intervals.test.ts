import { expect, test } from "vitest";
import { binomialInterval, burstInterval } from "./intervals.js";
import { Random } from "./random.js";
import { qFunction } from "./statistics.js";

test("Q has its tabulated values", () => {
  for (const [x, q] of [
    [0, 0.5],
    [-1, 0.841344746],
    [2.5, 6.20966533e-3],
    [3, 1.34989803e-3],
    [6, 9.86587645e-10],
    [10, 7.61985302e-24],
  ]) {
    expect(qFunction(x) / q).toBeCloseTo(1, 7);
  }
});

test("the exact interval has its tabulated values", () => {
  expect(binomialInterval(0, 100)[1]).toBeCloseTo(1 - 0.025 ** 0.01, 8);
  expect(binomialInterval(100, 100)).toEqual([expect.closeTo(0.025 ** 0.01, 8), 1]);
  expect(binomialInterval(5, 20)).toEqual([expect.closeTo(0.0866, 4), expect.closeTo(0.491, 4)]);
  expect(binomialInterval(0, 1e9)[1] / (-Math.log(0.025) / 1e9)).toBeCloseTo(1, 3);
});

function countsOf(errors, bitsPerPacket) {
  return {
    packetCount: errors.length,
    bitsPerPacket,
    burstCount: errors.filter(Boolean).length,
    bitErrors: errors.reduce((sum, count) => sum + count, 0),
    squaredErrorSum: errors.reduce((sum, count) => sum + count ** 2, 0),
    largestBurst: Math.max(...errors),
  };
}

function poisson(random, mean) {
  let count = 0;
  for (let time = random.exponential(); time < mean; time += random.exponential()) count++;
  return count;
}

/** Errors in one packet of 2048 bits, and their mean. */
const PROCESSES = {
  independent: [(random) => poisson(random, 3), 3],
  "rare independent": [(random) => poisson(random, 0.02), 0.02],
  "short bursts": [(random) => (random.uniform() < 0.1 ? 1 + random.integer(15) : 0), 0.8],
  "failed blocks": [(random) => (random.uniform() < 0.02 ? 20 + random.integer(81) : 0), 1.2],
  "slips among single errors": [
    (random) => (random.uniform() < 0.03 ? 1000 : Number(random.uniform() < 0.03)),
    30.0291,
  ],
  fading: [(random) => poisson(random, 0.5 * random.exponential() ** 3), 3],
};

test.each(Object.keys(PROCESSES).flatMap((name) => [20, 200].map((packetCount) => [name, packetCount])))(
  "the interval over packets covers the rate of %s errors in %i packets",
  (name, packetCount) => {
    const [draw, mean] = PROCESSES[name];
    const random = new Random(packetCount, name);
    const intervals = Array.from({ length: 600 }, () =>
      burstInterval(
        countsOf(
          Array.from({ length: packetCount }, () => draw(random)),
          2048,
        ),
      ),
    );
    expect(
      intervals.filter(([lower, upper]) => lower <= mean / 2048 && mean / 2048 <= upper).length / 600,
    ).toBeGreaterThan(0.93);
  },
);

test("with many independent errors it is the binomial interval, widened by one unseen burst", () => {
  const random = new Random(1);
  const counts = countsOf(
    Array.from({ length: 1000 }, () => poisson(random, 3)),
    2048,
  );
  const width = ([lower, upper]) => upper - lower;
  const expected = width(binomialInterval(counts.bitErrors, 2_048_000)) + (2 * counts.largestBurst) / 2_048_000;
  expect(Math.abs(width(burstInterval(counts)) / expected - 1)).toBeLessThan(0.07);
});

test("no errors is an upper bound, and no packets bound nothing", () => {
  expect(burstInterval(countsOf(new Array(100).fill(0), 256))).toEqual([0, expect.closeTo((1 - 0.025 ** 0.01) / 2, 8)]);
  expect(burstInterval(countsOf([], 256))).toEqual([0, 1]);
});
