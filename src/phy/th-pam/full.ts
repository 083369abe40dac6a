// Our receiver: a filter matched to the whole response in the measured interference, then a longer equalizer.
import { conjugated, fft, inverseFft, multiplyInPlace, nextPowerOfTwo, zeroPadded } from "../../dsp/fft.js";
import { movingMean } from "../../dsp/moving-mean.js";
import { powersOf, scaleInPlace, sumOfSquares } from "../../dsp/signal.js";
import { sourceOf } from "../../dsp/source.js";
import { averagedSpectrum } from "../../dsp/spectrum.js";
import { mean, median } from "../../dsp/statistics.js";
import { type Detector, trainDetector } from "./equalizer.js";
import { CHIP_SAMPLES, type Layout, SYMBOL_SAMPLES, turnedByChip } from "./layout.js";
import type { Template } from "./products.js";
import type { Training } from "./training.js";

/** Bins of about 20 MHz, each averaged some 300 times over half of the training. */
const DENSITY_BINS = 512;
/** A bin this far over the median holds interference, not scatter. */
const INTERFERENCE_RATIO = 1.4;
/** The symbol is divided out only where its spectrum is above about this share of its peak. */
const LEAST_SHARE = 0.01;
/** The power of the paths is averaged over this many samples on each side, about 2 ns. */
const PROFILE_REACH = 20;
const NOISE_MARGIN = 1.15;
/** The share of the template's energy that may be cut from each end, for speed. */
const TRIMMED_SHARE = 2e-3;
const TAPER_SAMPLES = 300;
const LONGEST_REACH = 10;

function weighted(bins: Float32Array, gains: Float64Array): Float32Array {
  for (let i = 0; i < bins.length; i++) bins[i] *= gains[i >> 1];
  return bins;
}

/** A Wiener filter along the delay axis: stretches that hold only the estimate's noise are dropped. */
function denoised(paths: Float32Array, variance: number): Float32Array {
  const least = NOISE_MARGIN * variance;
  const gains = movingMean(powersOf(paths), PROFILE_REACH).map((local) => (local > least ? 1 - least / local : 0));
  return weighted(paths, gains);
}

/** A sudden end would spread a strong narrow interferer over the band, past the notch that is made for it. */
function tapered(samples: Float32Array): Float32Array {
  const result = samples.slice();
  for (let i = 0; i < 2 * TAPER_SAMPLES; i++) {
    const gain = Math.sin((Math.PI * (i >> 1)) / (2 * TAPER_SAMPLES)) ** 2;
    result[i] *= gain;
    result[result.length - 1 - i] *= gain;
  }
  return result;
}

function trimmed(taps: Float32Array): Template {
  const allowed = TRIMMED_SHARE * sumOfSquares(taps);
  let [first, end] = [0, taps.length];
  for (let cut = 0; first < end - 2 && cut + taps[first] ** 2 + taps[first + 1] ** 2 < allowed; first += 2) {
    cut += taps[first] ** 2 + taps[first + 1] ** 2;
  }
  for (let cut = 0; end > first + 2 && cut + taps[end - 2] ** 2 + taps[end - 1] ** 2 < allowed; end -= 2) {
    cut += taps[end - 2] ** 2 + taps[end - 1] ** 2;
  }
  return { offset: first, taps: taps.subarray(first, end) };
}

export function trainFull(layout: Layout, { samples, response, errorRatio, residual }: Training): Detector {
  const size = nextPowerOfTwo(response.length / 2);
  const symbol = fft(zeroPadded(layout.symbol, size));
  const symbolPowers = powersOf(symbol);
  const least = LEAST_SHARE * Math.max(...symbolPowers);
  const coarse = averagedSpectrum(
    sourceOf({ format: layout.envelope, samples: residual.subarray(0, residual.length / 2) }),
    DENSITY_BINS,
  );
  // As the variance of white samples that are as strong as each bin.
  const density = symbolPowers.map((_, bin) => {
    const position = (bin * DENSITY_BINS) / size;
    const below = Math.floor(position);
    return DENSITY_BINS * (coarse[below] + (position - below) * (coarse[(below + 1) % DENSITY_BINS] - coarse[below]));
  });
  // Without noise, the residual is only what rounding left, and its shape means nothing.
  const clean = Math.max(median(density.filter((_, bin) => symbolPowers[bin] > least)), 1e-4 * sumOfSquares(response));
  const whitening = density.map((level) => Math.sqrt(Math.min((INTERFERENCE_RATIO * clean) / level, 1)));
  const isJammed = whitening.some((gain) => gain < 0.5);

  let spectrum = weighted(fft(zeroPadded(tapered(response), size)), whitening);
  if (errorRatio > 0) {
    // With the symbol divided out, paths are short, and more of the noise lies between them.
    const inverse = symbolPowers.map((power) => 1 / (power + least));
    const paths = inverseFft(weighted(multiplyInPlace(spectrum, conjugated(symbol)), inverse));
    const noise = density.map((level, bin) => level * (whitening[bin] * inverse[bin]) ** 2 * symbolPowers[bin]);
    spectrum = multiplyInPlace(fft(denoised(paths, errorRatio * mean(noise))), symbol);
  }
  const matched = tapered(inverseFft(weighted(spectrum, whitening)));
  scaleInPlace(matched, 1 / sumOfSquares(matched));
  // The long, faint tails are what makes a notch deep.
  const { offset, taps } = isJammed ? { offset: 0, taps: matched } : trimmed(matched);
  const templates = layout.training.map((_, stream) => ({
    offset: offset + 2 * stream * CHIP_SAMPLES,
    taps: turnedByChip(layout, taps, stream),
  }));
  const reach = Math.min(Math.floor(taps.length / (2 * SYMBOL_SAMPLES)), LONGEST_REACH);
  return trainDetector(layout, samples, templates, reach, true);
}
