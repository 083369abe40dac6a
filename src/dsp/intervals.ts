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
