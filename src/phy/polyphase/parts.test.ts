import { describe, expect, it } from "vitest";
import { fft, zeroPadded } from "../../dsp/fft.js";
import { addNoise } from "../../dsp/noise.js";
import { Random } from "../../dsp/random.js";
import { peakOf, powersOf, sumOfSquares } from "../../dsp/signal.js";
import { defineSource, readSamples, signalOf } from "../../dsp/source.js";
import { openModem } from "../registry.js";
import { QAM16, QPSK } from "./constellation.js";
import { planPayload } from "./hops.js";
import { layOut } from "./layout.js";
import { parameters } from "./parameters.js";
import { codewordsFor } from "./payload-code.js";
import { correlationAt } from "./sequence.js";
import { softValues } from "./soft-values.js";
import { TrainReader } from "./symbol-train.js";

const layoutOf = (given = {}) => layOut(parameters.parse(given));

describe.each([
  ["QPSK", QPSK],
  ["16-QAM", QAM16],
])("%s", (_name, constellation) => {
  const { bitsPerSymbol } = constellation;
  const points = Array.from({ length: 2 ** bitsPerSymbol }, (_, word) => {
    const bits = Uint8Array.from({ length: bitsPerSymbol }, (_, k) => (word >> k) & 1);
    return { bits, at: constellation.map(bits) };
  });

  it("has unit power, and neighbours that differ in one bit", () => {
    expect(sumOfSquares(points.flatMap(({ at }) => [...at])) / points.length).toBeCloseTo(1, 6);
    const pairs = points.flatMap((a) => points.filter((b) => b !== a).map((b) => [a, b]));
    const distance = ([a, b]) => Math.hypot(a.at[0] - b.at[0], a.at[1] - b.at[1]);
    const nearest = Math.min(...pairs.map(distance));
    for (const [a, b] of pairs.filter((pair) => distance(pair) < 1.01 * nearest)) {
      expect(a.bits.filter((bit, k) => bit !== b.bits[k])).toHaveLength(1);
    }
  });

  it("gives the soft bits and means of Bayes' rule", () => {
    const [value, variance] = [Float32Array.of(0.4, -0.75), 0.3];
    const total = (of) =>
      points.reduce((sum, p) => sum + of(p) * Math.exp(-((p.at[0] - 0.4) ** 2 + (p.at[1] + 0.75) ** 2) / variance), 0);
    constellation.softBits(value, variance).forEach((llr, k) => {
      expect(llr).toBeCloseTo(Math.log(total((p) => 1 - p.bits[k]) / total((p) => p.bits[k])), 4);
    });
    const means = new Float32Array(2);
    const doubt = constellation.expect(value, variance, means);
    expect(means[1]).toBeCloseTo(total((p) => p.at[1]) / total(() => 1), 5);
    expect(doubt).toBeCloseTo(total((p) => sumOfSquares(p.at)) / total(() => 1) - sumOfSquares(means), 5);
  });
});

describe("the payload's codewords", () => {
  it("hold every length exactly, in as few as can be", () => {
    for (let bits = 40; bits <= 8 * 4099; bits += 8) {
      const sizes = codewordsFor(bits).map(({ dataBits }) => dataBits);
      const fits = sizes.length === Math.ceil(bits / 528) && Math.max(...sizes) <= 528;
      if (!fits || sizes.reduce((a, b) => a + b) !== bits) throw new Error(`${bits} bits became ${sizes}`);
    }
    expect(codewordsFor(528).map(({ sentBits }) => sentBits)).toEqual([1056]);
    expect(codewordsFor(536).map(({ sentBits }) => sentBits)).toEqual([264 + 528, 272 + 528]);
    expect(codewordsFor(40).map(({ sentBits }) => sentBits)).toEqual([160]);
  });

  it("correct errors at every size", () => {
    const random = new Random(1);
    for (let bits = 8; bits <= 528; bits += 8) {
      const [codeword] = codewordsFor(bits);
      const data = random.bits(bits);
      const sent = codeword.encode(data);
      const llrs = Float32Array.from(sent, (bit, i) => (1 - 2 * bit) * (i % 12 === 5 ? -1 : 3));
      expect(codeword.decode(llrs, 100)).toMatchObject({ data, sent, converged: true });
    }
  });
});

describe("hops", () => {
  it("visit all five channels in each codeword, with ten pilots and any offset within the symbol", () => {
    const { codewords } = planPayload(layoutOf({ hopChannels: 5 }), 60 * 528, 0, 10);
    for (const { hops } of codewords) {
      expect(hops.map(({ channel }) => channel).sort()).toEqual([0, 1, 2, 3, 4]);
      expect(hops.map(({ pilots }) => pilots.length / 2)).toEqual([10, 10, 10, 10, 10]);
    }
    const offsets = new Set(codewords.flatMap(({ hops }) => hops.map(({ startChip }) => startChip % 64)));
    expect([...offsets].sort((a, b) => a - b)).toEqual(Array.from({ length: 33 }, (_, chip) => chip));
  });

  it("put two users on one channel a fifth of the time", () => {
    const [a, b] = [0, 1].map((user) =>
      planPayload(layoutOf({ hopChannels: 5, user }), 400 * 528, 0, 0).codewords.flatMap(({ hops }) => hops),
    );
    expect(a.filter((hop, k) => hop.channel === b[k].channel).length / a.length).toBeCloseTo(0.2, 1);
  });
});

describe("the transmitter", () => {
  it("sends the user's 32 chips, times a QPSK symbol, in every 64", async () => {
    const given = { user: 3, timeHopping: false };
    const { pulse, chips } = layoutOf(given);
    const sent = (await openModem({ phy: "polyphase", parameters: given })).ideal.modulate(new Uint8Array(66));
    const samples = readSamples(sent, 0, 200);
    const matched = Array.from({ length: 64 }, (_, n) => correlationAt(samples, pulse, 2 * n))
      .flat()
      .map((value) => value / sumOfSquares(pulse));
    const symbol = correlationAt(matched, chips, 0).map((part) => Math.abs(part) / 32);
    expect(symbol).toEqual([expect.closeTo(Math.SQRT1_2, 2), expect.closeTo(Math.SQRT1_2, 2)]);
    expect(sumOfSquares(matched)).toBeCloseTo(32, 0);
    expect(Math.floor(sent.sampleCount / 128)).toBe(528);
  });

  it.each([0, 1, 31])("gives user %i a preamble with no periodic sidelobes", (user) => {
    const { preambleChips } = layoutOf({ user });
    const twice = [...preambleChips, ...preambleChips];
    const lags = Array.from({ length: preambleChips.length / 2 - 1 }, (_, k) => k + 1);
    expect(Math.max(...lags.map((lag) => Math.hypot(...correlationAt(twice, preambleChips, lag))))).toBeLessThan(1e-8);
  });

  it.each([{}, { modulation: "16qam", rollOff: 0.1 }, { hopChannels: 3 }, { sequenceLength: 128 }])(
    "stays within full scale and its band with %j",
    async (given) => {
      const modem = await openModem({ phy: "polyphase", parameters: given });
      const { samples, format } = signalOf(modem.modulate(new Uint8Array(20)).source);
      expect(peakOf(samples)).toBeLessThanOrEqual(1);
      const size = 2 ** Math.ceil(Math.log2(samples.length / 2));
      const powers = powersOf(fft(zeroPadded(samples, size)));
      const edge = Math.round((size * (modem.band.highHz - format.centerHz)) / format.sampleRateHz);
      const sum = (values) => values.reduce((a, b) => a + b, 0);
      expect(sum(powers.subarray(edge, size - edge)) / sum(powers)).toBeLessThan(0.01);
    },
  );
});

describe("the symbol kernel", () => {
  const TONES_RAD = [-1.9, 0.3, 1.7];
  const tones = (time, turnRad) =>
    [Math.cos, Math.sin].map((part) => TONES_RAD.reduce((sum, rad) => sum + part(rad * time + turnRad), 0));
  const alignment = { sentIndex: 100, position: 250.37, clockError: 60e-6, phaseRad: 1, carrierStepRad: 0.002 };
  const source = defineSource({ complex: true, sampleRateHz: 1, centerHz: 0 }, 1e6, (start, into) => {
    for (let n = 0; n < into.length / 2; n++) {
      const since = start + n - alignment.position;
      into.set(tones(100 + since * (1 + 60e-6), 1 + 0.002 * since), 2 * n);
    }
  });
  const [stride, windowSamples, count, start] = [500, 24, 40, 7000];
  const windows = Array.from({ length: count }, (_, k) =>
    Array.from({ length: windowSamples }, (_, n) => tones(start + k * stride + n, -0.5)).flat(),
  );
  const random = new Random(2);
  const errorDb = (got, wanted) =>
    10 * Math.log10(sumOfSquares(wanted.map((value, i) => value - got[i])) / sumOfSquares(wanted));

  it("aligns and combines as plain sums over the sent signal do", () => {
    const reader = new TrainReader(stride, windowSamples);
    const train = { ...reader.read(source, alignment, start, count), phaseRad: 0.5 };
    reader.read(source, alignment, 0, 900);
    const template = addNoise(new Float32Array(40), 1, random);
    const wanted = windows.flatMap((window) => correlationAt(window, template, 3));
    expect(errorDb(reader.combine(train, template, 3), wanted)).toBeLessThan(-45);

    const symbols = addNoise(new Float32Array(2 * count), 1, random);
    const sum = new Float32Array(2 * windowSamples).fill(1);
    reader.accumulate(train, symbols, sum);
    const column = (n) => windows.flatMap((window) => window.slice(2 * n, 2 * n + 2));
    const sums = Array.from({ length: windowSamples }, (_, n) => correlationAt(column(n), symbols, 0)).flat();
    expect(
      errorDb(
        sum,
        sums.map((value) => value + 1),
      ),
    ).toBeLessThan(-45);
  });
});

describe("soft values", () => {
  it("are scaled by the interference in each hop", () => {
    const random = new Random(3);
    const variances = [0.05, 0.3, 1.5];
    const hops = variances.map((variance) => ({
      hop: { pilots: new Float32Array(0), dataSymbols: 20_000 },
      outputs: addNoise(QPSK.map(random.bits(40_000)), Math.sqrt(variance / 2), random),
      energy: 1,
    }));
    const { llrs } = softValues(QPSK, hops, 0.05);
    variances.forEach((variance, k) => {
      const scale = llrs[40_000 * k] / hops[k].outputs[0];
      expect(Math.abs((scale * variance) / (2 * Math.SQRT2) - 1)).toBeLessThan(0.06);
    });
  });
});

describe("parameters", () => {
  it.each([
    [{ user: 32 }, /users 0 to 31/],
    [{ sequenceLength: 20, zeroZone: 10 }, /zone of 9 at most/],
    [{ phasesDeg: "0,90" }, /3 to 1024 phases/],
    [{ phasesDeg: "0,0,180", sequenceLength: 32 }, /has 3 phases/],
    [{ phasesDeg: "0,0,180", zeroZone: 1 }, /phasesDeg gives one/],
    [{ chipRateHz: "1MHz" }, /time-scale/],
    [{ centerHz: "1GHz", hopChannels: 5 }, /below 0 Hz/],
  ])("refuse %j with the reason", async (given, reason) => {
    await expect(openModem({ phy: "polyphase", parameters: given })).rejects.toThrow(reason);
  });
});
