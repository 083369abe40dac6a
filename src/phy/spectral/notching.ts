import { fft, nextPowerOfTwo, zeroPadded } from "../../dsp/fft.js";
import { powersOf } from "../../dsp/signal.js";
import type { SampleSource } from "../../dsp/source.js";
import { averagedSpectrum } from "../../dsp/spectrum.js";
import { symbolWith } from "./layout.js";
import { CHIP_COUNT, MOST_NOTCHES, type Parameters } from "./parameters.js";

/** Enough to know each chip's level within 2%, well inside the 7% that a needless notch costs. */
export const LISTENING_SAMPLES = 1 << 17;

/**
 * The chips to notch, given what is on the air. Chips are taken out one by one for as long as that raises the
 * ratio of signal to disturbance after the matched filter. That counts what leaks past the window's edges, so a
 * neighbour that lies close to the next chip costs that chip too.
 */
export function chipsToNotch(parameters: Parameters, heard: SampleSource): number[] {
  const size = nextPowerOfTwo(Math.max(symbolWith(parameters, []).length, 1024));
  const density = averagedSpectrum(heard, size);
  const meritOf = (notched: readonly number[]): number => {
    const powers = powersOf(fft(zeroPadded(symbolWith(parameters, notched), size)));
    const energy = powers.reduce((sum, power) => sum + power, 0);
    return energy ** 2 / powers.reduce((sum, power, bin) => sum + power * density[bin], 0);
  };
  let best = { notched: [] as number[], merit: meritOf([]) };
  while (best.notched.length < MOST_NOTCHES) {
    const { notched } = best;
    for (let chip = 1; chip <= CHIP_COUNT; chip++) {
      const merit = notched.includes(chip) ? 0 : meritOf([...notched, chip]);
      if (merit > best.merit) best = { notched: [...notched, chip], merit };
    }
    if (best.notched === notched) break;
  }
  return best.notched.sort((a, b) => a - b);
}
