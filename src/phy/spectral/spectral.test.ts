import { expect, test } from "vitest";
import { interferenceSource } from "../../channel/interference.js";
import { fft, zeroPadded } from "../../dsp/fft.js";
import { DIRECT_PATH } from "../../dsp/multipath.js";
import { withNoise } from "../../dsp/noise.js";
import { Random } from "../../dsp/random.js";
import { powersOf, sumOfSquares } from "../../dsp/signal.js";
import { sliced } from "../../dsp/source.js";
import { qFunction } from "../../dsp/statistics.js";
import { errorDb, randomSamples } from "../../dsp/testing/compare.js";
import { powerToDb } from "../../dsp/units.js";
import { link } from "../../measure/link/testing/links.js";
import { conditionalBer } from "./error-probability.js";
import { layOut } from "./layout.js";
import { chipsToNotch, LISTENING_SAMPLES } from "./notching.js";
import { parameters } from "./parameters.js";
import { chirpTransform, sawSymbol } from "./saw.js";
import { spreadingCode, windowedSymbol } from "./symbol.js";

const defaults = parameters.parse({});
const code = spreadingCode(defaults, []);

// From a numerical inverse transform of the code on a 0.1 ns grid. A 0.5 ns grid with both ends counted in full
// gives 0.33 and 0.63 for the two shortest.
test.each([
  [10, 0.3235],
  [20, 0.6155],
  [40, 0.86],
  [80, 0.92],
  [200, 0.97],
])("a window of %i ns holds %d of the energy", (windowNs, share) => {
  expect(sumOfSquares(windowedSymbol(code, 10 * windowNs, 20)) / 20).toBeCloseTo(share, 2);
});

test("a notched chip costs 0.30 dB, and is the one counted from the lowest frequency", () => {
  const [whole, notched] = [[], [3]].map((chips) => windowedSymbol(spreadingCode(defaults, chips), 60_000, 2));
  expect(powerToDb(sumOfSquares(whole) / sumOfSquares(notched))).toBeCloseTo(0.3, 2);
  const powers = powersOf(fft(notched));
  const levels = Array.from({ length: 15 }, (_, chip) => Math.round(powers.at((chip - 7) * 2000) / powers[0]));
  expect(levels).toEqual([1, 1, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]);
});

test("the chirp transform agrees with the FFT", () => {
  const samples = randomSamples(2 * 101, new Random(1));
  const centred = new Float32Array(2 * 512);
  centred.set(samples.subarray(100));
  centred.set(samples.subarray(0, 100), 1024 - 100);
  const bins = fft(centred);
  const expected = [...bins.subarray(1024 - 256), ...bins.subarray(0, 258)];
  expect(errorDb(chirpTransform(samples, 257, (2 * Math.PI) / 512), expected)).toBeLessThan(-100);
});

test.each(["real", "complex"])(
  "the SAW transmitter builds the %s symbol, but for the tails of the sinc it is fed",
  (kind) => {
    const chips = spreadingCode({ code: kind, user: 2 }, [8]);
    // A sinc cut to 100 reciprocal bandwidths loses 2 / (100 π²) of its energy.
    const lostDb = powerToDb(2 / (100 * Math.PI ** 2));
    const differenceDb = errorDb(sawSymbol(chips, 200, 2), windowedSymbol(chips, 200, 2));
    expect(differenceDb).toBeLessThan(lostDb);
    expect(differenceDb).toBeGreaterThan(lostDb - 10);
  },
);

test("with no truncation, Eq. 35 is BPSK with maximal-ratio or equal-gain combining", () => {
  const format = { complex: true, sampleRateHz: 1e9, centerHz: 3.35e9 };
  const samples = windowedSymbol(code, 40_000, 2);
  const noiseDensity = sumOfSquares(samples) / 1e9 / 2;
  const paths = (...gains) => ({
    delaysS: Float64Array.of(0, 2e-9, 8e-9),
    gains: Float32Array.from(gains),
    referenceHz: 3.35e9,
  });
  const truth = { channel: paths(1, 0, 0, 0.5, -0.25, 0), noiseDensity };
  const ratio = (fingers, energy) =>
    conditionalBer({ format, samples }, fingers, truth) / qFunction(Math.sqrt(4 * energy));
  expect(ratio(truth.channel, 1.3125)).toBeCloseTo(1, 2);
  expect(ratio(paths(1, 0, 0, 1, -1, 0), 1.75 ** 2 / 3)).toBeCloseTo(1, 2);
  // Eq. 34: on a flat spectrum, a neighbour counts as its power spread over the band.
  const interferers = [{ centerHz: 3.35e9, bandwidthHz: 25e6, power: noiseDensity * 500e6 }];
  const jammed = conditionalBer({ format, samples }, DIRECT_PATH, { channel: DIRECT_PATH, noiseDensity, interferers });
  expect(jammed / qFunction(Math.SQRT2)).toBeCloseTo(1, 2);
});

const { format } = layOut(defaults);
const chipHz = (chip) => 3.1e9 + ((chip - 0.5) * 500e6) / 15;

function notchesFor(centerHz, bandwidthHz, overNoise) {
  const random = new Random(centerHz);
  const neighbour = interferenceSource({ centerHz, bandwidthHz, power: overNoise }, format, random);
  return chipsToNotch(defaults, withNoise(sliced(neighbour, 0, LISTENING_SAMPLES), 1 / 500e6, random.fork("noise")));
}

test("listening finds a neighbour in any chip, or across any two, and none in plain noise", () => {
  for (let chip = 1; chip <= 15; chip++) expect(notchesFor(chipHz(chip), 25e6, 3)).toEqual([chip]);
  for (let chip = 1; chip < 15; chip++) expect(notchesFor(chipHz(chip + 0.5), 25e6, 3)).toEqual([chip, chip + 1]);
  expect(notchesFor(chipHz(4), 0, 10)).toEqual([4]);
  expect(notchesFor(chipHz(4), 25e6, 0)).toEqual([]);
  expect(notchesFor(3.75e9, 25e6, 10)).toEqual([]);
});

test.each([
  [1, [1]],
  [8, [8]],
  [14.5, [14, 15]],
])("a link notches a neighbour at chip %d by itself: the band's edges, and the carrier", async (chip, notchChips) => {
  const neighbour = `--interferer ${Math.round(chipHz(chip))}:25MHz:18dB`;
  const result = await link(`--phy spectral --device emu: --ebn0 14 ${neighbour} --set notchChips=auto --packets 3`);
  expect(result).toMatchObject({ packetErrors: 0, parameters: { notchChips } });
});

test("a notch takes its neighbour's band at least 15 dB down, through the 200 ns window", () => {
  const powers = powersOf(fft(zeroPadded(layOut(parameters.parse({ notchChips: "8" })).pulse, 4000)));
  const meanOver = (middle) =>
    Array.from({ length: 101 }, (_, k) => powers.at(middle + k - 50)).reduce((a, b) => a + b);
  expect(powerToDb(meanOver(0) / meanOver(-800))).toBeLessThan(-15);
});
