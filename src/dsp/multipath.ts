import { binFrequency, fft, inverseFft, nextPowerOfTwo } from "./fft.js";
import { filtered } from "./filter.js";
import { powersOf, type SignalFormat, toComplex } from "./signal.js";
import { mapped, readSamples, type SampleSource } from "./source.js";
import { kaiser } from "./windows.js";

/**
 * A channel as discrete paths, free of any sample rate:
 * H(f) = (f / referenceHz)^frequencyExponent Σ gain exp(-j2π (f - referenceHz) delay), for f > 0.
 * A model with real signed rays has `referenceHz` 0. A measured response has one path for each of its taps.
 */
export interface Multipath {
  readonly delaysS: Float64Array;
  /** Interleaved complex amplitudes. */
  readonly gains: Float32Array;
  readonly referenceHz: number;
  /** Slope of amplitude against frequency; needs a `referenceHz` above 0. */
  readonly frequencyExponent?: number;
}

export const DIRECT_PATH: Multipath = { delaysS: Float64Array.of(0), gains: Float32Array.of(1, 0), referenceHz: 0 };

/** A filter in a format's own kind of samples. Tap `lead` has no delay. */
export interface Taps {
  readonly taps: Float32Array;
  readonly lead: number;
}

/** Taps on each side of a path. The response is true to -60 dB over 94% of the format's band. */
const HALF_SPAN = 32;
const STEPS_PER_TAP = 512;
let windowTable: Float64Array | undefined;

/** A table, because a dense model has thousands of paths and is drawn anew for every packet. */
function taperTable(): Float64Array {
  const window = kaiser(6);
  windowTable ??= Float64Array.from({ length: (HALF_SPAN + 1) * STEPS_PER_TAP }, (_, i) =>
    window(i / STEPS_PER_TAP / HALF_SPAN),
  );
  return windowTable;
}

export function longestDelayS(channel: Multipath): number {
  return channel.delaysS.reduce((longest, delayS) => Math.max(longest, delayS), 0);
}

export function scaledChannel(channel: Multipath, amplitude: number): Multipath {
  return { ...channel, gains: channel.gains.map((gain) => gain * amplitude) };
}

/** H(f) as [re, im]. */
export function responseAt(channel: Multipath, frequencyHz: number): [number, number] {
  const { delaysS, gains, referenceHz, frequencyExponent } = channel;
  let re = 0;
  let im = 0;
  for (let path = 0; path < delaysS.length; path++) {
    const angle = -2 * Math.PI * (frequencyHz - referenceHz) * delaysS[path];
    re += gains[2 * path] * Math.cos(angle) - gains[2 * path + 1] * Math.sin(angle);
    im += gains[2 * path] * Math.sin(angle) + gains[2 * path + 1] * Math.cos(angle);
  }
  const slope = frequencyExponent ? (frequencyHz / referenceHz) ** frequencyExponent : 1;
  return [re * slope, im * slope];
}

/** Complex taps for the positive frequencies of a format, at its rate and in its own frame. */
function analyticTaps(channel: Multipath, format: SignalFormat, lead: number, tapCount: number): Float32Array {
  const { delaysS, gains, referenceHz } = channel;
  // A real format's positive frequencies are half of the spectrum, round a quarter of the rate.
  const share = format.complex ? 1 : 0.5;
  const stepRad = format.complex ? 0 : Math.PI / 2;
  const stepRe = format.complex ? 1 : 0;
  const stepIm = 1 - stepRe;
  const taper = taperTable();
  const taps = new Float64Array(2 * tapCount);
  for (let path = 0; path < delaysS.length; path++) {
    const position = lead + delaysS[path] * format.sampleRateHz;
    const first = Math.ceil(position - HALF_SPAN / share) | 0;
    const angle = -2 * Math.PI * (format.centerHz - referenceHz) * delaysS[path] + stepRad * (first - position);
    let re = gains[2 * path] * Math.cos(angle) - gains[2 * path + 1] * Math.sin(angle);
    let im = gains[2 * path] * Math.sin(angle) + gains[2 * path + 1] * Math.cos(angle);
    // From tap to tap the sinc's numerator turns by a half or a quarter cycle, so it needs no new sine.
    let sine = Math.sin(Math.PI * share * (first - position));
    let cosine = Math.cos(Math.PI * share * (first - position));
    for (let tap = first; tap < position + HALF_SPAN / share; tap++) {
      const offset = share * (tap - position);
      const weight =
        share *
        (Math.abs(offset) < 1e-6 ? 1 : sine / (Math.PI * offset)) *
        taper[(Math.abs(offset) * STEPS_PER_TAP + 0.5) | 0];
      const nextSine = format.complex ? -sine : cosine;
      cosine = -sine;
      sine = nextSine;
      taps[2 * tap] += weight * re;
      taps[2 * tap + 1] += weight * im;
      const next = re * stepRe - im * stepIm;
      im = re * stepIm + im * stepRe;
      re = next;
    }
  }
  return new Float32Array(taps);
}

function applySlope(taps: Float32Array, channel: Multipath, format: SignalFormat, exponent: number): Float32Array {
  const size = nextPowerOfTwo(taps.length);
  const padded = new Float32Array(2 * size);
  padded.set(taps);
  const bins = fft(padded);
  for (let bin = 0; bin < size; bin++) {
    const frequencyHz = Math.abs(format.centerHz + binFrequency(bin, size) * format.sampleRateHz);
    // No model holds near 0 Hz, where a falling slope would grow without bound.
    const slope = Math.max(frequencyHz / channel.referenceHz, 0.1) ** exponent;
    bins[2 * bin] *= slope;
    bins[2 * bin + 1] *= slope;
  }
  return inverseFft(bins).slice(0, taps.length);
}

export function tapsOf(channel: Multipath, format: SignalFormat): Taps {
  const span = format.complex ? HALF_SPAN : 2 * HALF_SPAN;
  const earliestS = channel.delaysS.reduce((earliest, delayS) => Math.min(earliest, delayS), 0);
  const lead = span + Math.ceil(-earliestS * format.sampleRateHz);
  const tapCount = lead + Math.ceil(longestDelayS(channel) * format.sampleRateHz) + span + 1;
  let taps = analyticTaps(channel, format, lead, tapCount);
  if (channel.frequencyExponent) taps = applySlope(taps, channel, format, channel.frequencyExponent);
  return { lead, taps: format.complex ? taps : Float32Array.from({ length: tapCount }, (_, i) => 2 * taps[2 * i]) };
}

/** The source after the channel. A path with no delay stays at its index. */
export function throughChannel(source: SampleSource, channel: Multipath): SampleSource {
  const { delaysS, gains, frequencyExponent } = channel;
  if (delaysS.length === 1 && delaysS[0] === 0 && gains[1] === 0 && !frequencyExponent) {
    if (gains[0] === 1) return source;
    return mapped(source, (samples) => {
      for (let i = 0; i < samples.length; i++) samples[i] *= gains[0];
    });
  }
  const { taps, lead } = tapsOf(channel, source.format);
  return filtered(source, taps, lead);
}

/** The factor by which a channel multiplies the energy of `probe`, a pulse or a short stretch of a waveform. */
export function energyGain(channel: Multipath, probe: SampleSource): number {
  const { format } = probe;
  const { taps } = tapsOf(channel, format);
  const size = nextPowerOfTwo(probe.sampleCount + taps.length);
  const spectrumOf = (samples: Float32Array): Float64Array => {
    const padded = new Float32Array(2 * size);
    padded.set(format.complex ? samples : toComplex(samples));
    return powersOf(fft(padded));
  };
  const [sent, response] = [spectrumOf(readSamples(probe, 0, probe.sampleCount)), spectrumOf(taps)];
  let before = 0;
  let after = 0;
  for (let bin = 0; bin < size; bin++) {
    before += sent[bin];
    after += sent[bin] * response[bin];
  }
  return after / before;
}
