import jStat from "jstat";

/** Lower and upper bound. */
export type Interval = readonly [number, number];

/** The exact (Clopper-Pearson) two-sided interval of a rate. The counts need not be whole. */
export function binomialInterval(errors: number, trials: number, confidence = 0.95): Interval {
  if (trials <= 0) return [0, 1];
  const tail = (1 - confidence) / 2;
  return [
    errors <= 0 ? 0 : jStat.beta.inv(tail, errors, trials - errors + 1),
    errors >= trials ? 1 : jStat.beta.inv(1 - tail, errors + 1, trials - errors),
  ];
}

/** Bit errors counted packet by packet. */
export interface BurstCounts {
  readonly packetCount: number;
  readonly bitsPerPacket: number;
  /** Packets with at least one wrong bit. */
  readonly burstCount: number;
  readonly bitErrors: number;
  readonly squaredErrorSum: number;
  readonly largestBurst: number;
}

/** The quantile of the gamma distribution with this mean and variance. */
function gammaQuantile(probability: number, mean: number, variance: number): number {
  return jStat.gamma.inv(probability, mean ** 2 / variance, variance / mean);
}

/**
 * The interval of a bit error rate, with packets as the trials, since errors come in bursts. It is the gamma
 * interval of Fay and Feuer (1997), whose upper end allows for one more burst. That burst is twice the largest seen or,
 * while few have been seen, a share of the packet that starts at half. So a run without errors bounds the rate no
 * better than its packets can.
 */
export function burstInterval(counts: BurstCounts, confidence = 0.95): Interval {
  const { packetCount, bitsPerPacket, burstCount, bitErrors, squaredErrorSum, largestBurst } = counts;
  if (bitErrors === 0) return [0, binomialInterval(0, packetCount, confidence)[1] * (packetCount > 0 ? 0.5 : 1)];
  if (packetCount < 2) return [0, 1];
  const bitCount = packetCount * bitsPerPacket;
  const tail = (1 - confidence) / 2;
  const spread = ((squaredErrorSum - bitErrors ** 2 / packetCount) * packetCount) / (packetCount - 1);
  const student = (jStat.studentt.inv(tail, packetCount - 1) / jStat.normal.inv(tail, 0, 1)) ** 2;
  const variance = Math.max(spread * student, bitErrors);
  const unseen = Math.max(2 * largestBurst, bitsPerPacket / 2 / (1 + (burstCount / 2) ** 2.5));
  const upper = gammaQuantile(1 - tail, bitErrors + unseen, variance + unseen ** 2);
  return [gammaQuantile(tail, bitErrors, variance) / bitCount, Math.min(upper / bitCount, 1)];
}
