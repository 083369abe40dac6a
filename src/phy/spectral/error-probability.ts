import { binFrequency, fft, nextPowerOfTwo, zeroPadded } from "../../dsp/fft.js";
import { longestDelayS, type Multipath, tapsOf } from "../../dsp/multipath.js";
import { delayBinsInPlace } from "../../dsp/rotate.js";
import { powersOf, type Signal } from "../../dsp/signal.js";
import { qFunction } from "../../dsp/statistics.js";
import type { Truth } from "../waveform.js";

/**
 * Eq. 35 for one channel and one set of fingers, with its integrals taken over frequency. With S, H and G the
 * spectra of the windowed symbol, the channel and the fingers, D + S is Re ∫|S|² H G* (Eqs. 26 and 27), and the
 * variances are half of ∫|S|² |G|² times the density of the noise (Eq. 31) and of the interference (Eq. 33).
 */
export function conditionalBer(
  symbol: Signal,
  fingers: Multipath,
  { channel, noiseDensity, interferers = [] }: Omit<Truth, "disturbance">,
): number {
  const { format } = symbol;
  const { sampleRateHz, centerHz } = format;
  const size = nextPowerOfTwo(4 * (symbol.samples.length + longestDelayS(channel) * sampleRateHz) + 1024);
  const spectrumOf = (paths: Multipath): Float32Array => {
    const { taps, lead } = tapsOf(paths, format);
    return delayBinsInPlace(fft(zeroPadded(taps, size)), -lead);
  };
  const [h, g] = [spectrumOf(channel), spectrumOf(fingers)];
  const binHz = sampleRateHz / size;
  let [mean, variance] = [0, 0];
  powersOf(fft(zeroPadded(symbol.samples, size))).forEach((power, bin) => {
    const frequencyHz = centerHz + binFrequency(bin, size) * sampleRateHz;
    let density = noiseDensity;
    for (const neighbour of interferers) {
      const widthHz = Math.max(neighbour.bandwidthHz, binHz);
      const overlapHz = Math.min((widthHz + binHz) / 2 - Math.abs(frequencyHz - neighbour.centerHz), binHz);
      density += ((neighbour.power / widthHz) * Math.max(overlapHz, 0)) / binHz;
    }
    mean += power * (h[2 * bin] * g[2 * bin] + h[2 * bin + 1] * g[2 * bin + 1]);
    variance += (power * (g[2 * bin] ** 2 + g[2 * bin + 1] ** 2) * density * sampleRateHz) / 2;
  });
  return qFunction(mean / Math.sqrt(variance * size));
}
