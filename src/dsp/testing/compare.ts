/** The energy of the difference over that of `expected`, in dB. */
export function errorDb(actual, expected) {
  if (actual.length !== expected.length) throw new Error(`${actual.length} values against ${expected.length}`);
  let error = 0;
  let energy = 0;
  for (let i = 0; i < expected.length; i++) {
    error += (actual[i] - expected[i]) ** 2;
    energy += expected[i] ** 2;
  }
  return 10 * Math.log10(error / energy);
}

export const randomSamples = (length, random) => Float32Array.from({ length }, () => random.normal());

/** Samples of cos or exp(j·) at a radio frequency, with power 1, from sample `first` on. */
export function toneSamples(format, frequencyHz, count, first = 0, phaseRad = 0) {
  const angle = (n) => phaseRad + (2 * Math.PI * (frequencyHz - format.centerHz) * (first + n)) / format.sampleRateHz;
  if (!format.complex) return Float32Array.from({ length: count }, (_, n) => Math.SQRT2 * Math.cos(angle(n)));
  return Float32Array.from({ length: 2 * count }, (_, i) => (i % 2 ? Math.sin : Math.cos)(angle(i >> 1)));
}
