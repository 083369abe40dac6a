// The second-order Volterra model of Romme and Witrisal, Section 2: what the autocorrelation receiver gives, without
// noise, as a function of the symbols.
import { OUTPUT_FLOATS } from "./autocorrelation.js";
import { QUARTER_TURNS, TURN_IM, TURN_RE } from "./modulation.js";
import { SLOT_SAMPLES } from "./sub-bands.js";

/**
 * The kernel K of Eq. 2, over pulses in the order they are sent: slot w gives Σ K[i][j] a[w - i] conj(a[w - j]).
 * One matrix serves both outputs, which see the same pulses one slot apart.
 */
interface VolterraKernel {
  readonly size: number;
  /** Complex, row by row. */
  readonly values: Float64Array;
}

/** Σ a conj(b) over one slot of each, as [re, im]: what `FilterBank.correlate` computes for neighbouring slots. */
export function slotProduct(
  a: ArrayLike<number>,
  slotA: number,
  b: ArrayLike<number>,
  slotB: number,
): [number, number] {
  let re = 0;
  let im = 0;
  for (let n = 0, i = 2 * SLOT_SAMPLES * slotA, j = 2 * SLOT_SAMPLES * slotB; n < SLOT_SAMPLES; n++, i += 2, j += 2) {
    re += a[i] * b[j] + a[i + 1] * b[j + 1];
    im += a[i + 1] * b[j] - a[i] * b[j + 1];
  }
  return [re, im];
}

/**
 * The kernel of a sub-band, from its response to one pulse in whole slots. With a second response of that length,
 * it is the kernel between two streams of pulses, the second in the delay line: a neighbour's crosstalk.
 */
export function volterraKernel(response: Float32Array, delayed: Float32Array = response): VolterraKernel {
  const slotCount = response.length / (2 * SLOT_SAMPLES);
  const size = slotCount + 1;
  const values = new Float64Array(2 * size * size);
  for (let i = 0; i < slotCount; i++) {
    for (let j = 1; j < size; j++) values.set(slotProduct(response, i, delayed, j - 1), 2 * (i * size + j));
  }
  return { size, values };
}

/** Eq. 2: the outputs for these symbols, with silence before them. `delayed` goes with the kernel's second response. */
export function predictOutputs(kernel: VolterraKernel, symbols: Uint8Array, delayed = symbols): Float64Array {
  const { size, values } = kernel;
  const turnsAt = (stream: Uint8Array, slot: number): number => QUARTER_TURNS[stream[slot >> 1]][slot & 1];
  const outputs = new Float64Array(OUTPUT_FLOATS * symbols.length);
  for (let slot = 0; slot < 2 * symbols.length; slot++) {
    const reach = Math.min(size, slot + 1);
    for (let i = 0; i < reach; i++) {
      for (let j = 0, at = 2 * i * size; j < reach; j++, at += 2) {
        const turns = (turnsAt(symbols, slot - i) - turnsAt(delayed, slot - j)) & 3;
        outputs[2 * slot] += values[at] * TURN_RE[turns] - values[at + 1] * TURN_IM[turns];
        outputs[2 * slot + 1] += values[at] * TURN_IM[turns] + values[at + 1] * TURN_RE[turns];
      }
    }
  }
  return outputs;
}

/**
 * One of the uncorrelated variables of Eqs. 6 and 7, with its part of the kernel. Each is ±1: the parity of the bits
 * that two masks pick from two symbols. Lags count symbols into the past.
 */
export interface Term {
  readonly newerLag: number;
  readonly newerMask: number;
  /** In a term of one symbol this is `newerLag` again, and `olderMask` is 0. The constant has no mask at all. */
  readonly olderLag: number;
  readonly olderMask: number;
  /** Complex, for each of the two outputs. */
  readonly weights: number[];
}

/** Each pulse's amplitude as a sum over masks: the reference is the parity of both bits, the data pulse is QPSK. */
const PULSE_PARTS = [
  [{ mask: 3, re: 1, im: 0 }],
  [
    { mask: 2, re: 0.5, im: 0.5 },
    { mask: 1, re: -0.5, im: 0.5 },
  ],
] as const;

/** Eqs. 4 and 9: the same model as a weighted sum of uncorrelated variables, for an unbroken run of symbols. */
export function uncorrelatedTerms({ size, values }: VolterraKernel): Term[] {
  const terms = new Map<number, Term>();
  const termOf = (lagA: number, maskA: number, lagB: number, maskB: number): Term => {
    if (lagA > lagB) return termOf(lagB, maskB, lagA, maskA);
    if (lagA === lagB && maskB !== 0) {
      return maskA === maskB ? termOf(0, 0, 0, 0) : termOf(lagA, maskA ^ maskB, lagA, 0);
    }
    const key = 16 * (lagA * size + lagB) + 4 * maskA + maskB;
    let term = terms.get(key);
    if (!term) {
      term = { newerLag: lagA, newerMask: maskA, olderLag: lagB, olderMask: maskB, weights: [0, 0, 0, 0] };
      terms.set(key, term);
    }
    return term;
  };
  for (let output = 0; output < 2; output++) {
    for (let i = 0; i < size; i++) {
      for (let j = 0, at = 2 * i * size; j < size; j++, at += 2) {
        for (const a of PULSE_PARTS[(i + output) & 1]) {
          for (const b of PULSE_PARTS[(j + output) & 1]) {
            const re = a.re * b.re + a.im * b.im;
            const im = a.im * b.re - a.re * b.im;
            const { weights } = termOf((i + 1 - output) >> 1, a.mask, (j + 1 - output) >> 1, b.mask);
            weights[2 * output] += values[at] * re - values[at + 1] * im;
            weights[2 * output + 1] += values[at] * im + values[at + 1] * re;
          }
        }
      }
    }
  }
  return [...terms.values()];
}

/** What a disturbance adds to each output. */
export interface OutputNoise {
  readonly variance: number;
  /** Complex. It is zero for white noise, but a narrowband neighbour is like itself a slot later. */
  readonly mean: readonly [number, number];
}

/**
 * The noise of Eq. 2, averaged over the symbols: signal times noise twice, and noise times noise. `covariances` is
 * the complex E[n(t + lag) conj(n(t))] of a Gaussian disturbance in the sub-band, for lags from 0 to one slot.
 */
export function outputNoise(response: Float32Array, covariances: Float64Array): OutputNoise {
  let variance = 0;
  for (let lag = 0; lag < SLOT_SAMPLES; lag++) {
    const [noiseRe, noiseIm] = covariances.subarray(2 * lag);
    // Pulses are uncorrelated, so over all of them the signal's covariance is the response's own within its slots.
    let signalTimesNoise = 0;
    for (let n = 0; n < response.length / 2; n++) {
      if ((n % SLOT_SAMPLES) + lag >= SLOT_SAMPLES) continue;
      const [i, j] = [2 * (n + lag), 2 * n];
      signalTimesNoise += noiseRe * (response[i] * response[j] + response[i + 1] * response[j + 1]);
      signalTimesNoise += noiseIm * (response[i + 1] * response[j] - response[i] * response[j + 1]);
    }
    variance += (lag === 0 ? 1 : 2) * (2 * signalTimesNoise + (SLOT_SAMPLES - lag) * (noiseRe ** 2 + noiseIm ** 2));
  }
  const [re, im] = covariances.subarray(2 * SLOT_SAMPLES);
  return { variance, mean: [SLOT_SAMPLES * re, SLOT_SAMPLES * im] };
}
