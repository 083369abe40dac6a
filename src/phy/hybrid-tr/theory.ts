import { qFunction } from "../../dsp/statistics.js";

export function bpskBer(ebN0: number): number {
  return qFunction(Math.sqrt(2 * ebN0));
}

/** An error event of k bits lies at squared distance 2 (k + 2) Eb. The bound is tight below a BER of about 1e-2. */
export function hybridUnionBound(ebN0: number): number {
  let sum = 0;
  for (let k = 1; k <= 200; k++) sum += k * qFunction(Math.sqrt((k + 2) * ebN0));
  return Math.min(sum, 0.5);
}

/**
 * Delay and correlate over `branches` independent complex noise samples is DPSK with that much diversity at half
 * the energy (Proakis, Digital Communications, multichannel binary signals).
 */
export function delayAndCorrelateBer(ebN0: number, branches: number): number {
  const snr = ebN0 / 2;
  // The sum over n of Poisson(n; snr) times the chance of at most branches - 1 - n heads in 2 branches - 1 tosses.
  const atMost = new Float64Array(branches);
  for (let k = 0, logTerm = -(2 * branches - 1) * Math.LN2; k < branches; k++) {
    atMost[k] = (atMost[k - 1] ?? 0) + Math.exp(logTerm);
    logTerm += Math.log((2 * branches - 1 - k) / (k + 1));
  }
  let sum = 0;
  for (let n = 0, logPoisson = -snr; n < branches; n++) {
    sum += Math.exp(logPoisson) * atMost[branches - 1 - n];
    logPoisson += Math.log(snr / (n + 1));
  }
  return sum;
}
