import { bandLimited, converted } from "../dsp/convert.js";
import { withNoise } from "../dsp/noise.js";
import type { Random } from "../dsp/random.js";
import { rotateInPlace } from "../dsp/rotate.js";
import { bandAround, bandOf, type SignalFormat } from "../dsp/signal.js";
import { defineSource, type SampleSource } from "../dsp/source.js";
import type { NarrowbandInterferer } from "./scene.js";

const ENDLESS = Number.POSITIVE_INFINITY;
/** Samples of noise made before time 0, so that the filters are full when the capture starts. */
const SETTLING_SAMPLES = 4096;

function tone({ centerHz, power }: NarrowbandInterferer, format: SignalFormat, phaseRad: number): SampleSource {
  const { lowHz, highHz } = bandOf(format);
  const amplitude = centerHz > lowHz && centerHz < highHz ? Math.sqrt(power) : 0;
  const cyclesPerSample = (centerHz - format.centerHz) / format.sampleRateHz;
  return defineSource(format, ENDLESS, (start, into) => {
    const startRad = phaseRad + 2 * Math.PI * ((cyclesPerSample * start) % 1);
    const stepRad = 2 * Math.PI * cyclesPerSample;
    if (format.complex) {
      for (let i = 0; i < into.length; i++) into[i] = i % 2 === 0 ? amplitude : 0;
      rotateInPlace(into, startRad, stepRad);
    } else {
      for (let i = 0; i < into.length; i++) into[i] = Math.SQRT2 * amplitude * Math.cos(startRad + stepRad * i);
    }
  });
}

function noiseBand(interferer: NarrowbandInterferer, format: SignalFormat, random: Random): SampleSource {
  const { centerHz, bandwidthHz, power } = interferer;
  const own = { complex: true, sampleRateHz: 2 * bandwidthHz, centerHz };
  const silence = defineSource(own, ENDLESS, (_start, into) => into.fill(0));
  const band = bandAround(centerHz, bandwidthHz);
  const noise = bandLimited(withNoise(silence, power / bandwidthHz, random), band, bandwidthHz / 100);
  const settled: SampleSource = { ...noise, read: (start, into) => noise.read(start + SETTLING_SAMPLES, into) };
  return converted(settled, format, { band });
}

/** An interferer as a receiver with this format hears it. */
export function interferenceSource(
  interferer: NarrowbandInterferer,
  format: SignalFormat,
  random: Random,
): SampleSource {
  return interferer.bandwidthHz > 0
    ? noiseBand(interferer, format, random)
    : tone(interferer, format, random.uniform(0, 2 * Math.PI));
}
