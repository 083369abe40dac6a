import { randomInterleaver } from "../../src/coding/interleaver.js";
import { TurboCode } from "../../src/coding/turbo.js";
import { Random } from "../../src/dsp/random.js";
import { dbToPower } from "../../src/dsp/units.js";

const BIT_COUNT = 4098;
const FRAME_COUNT = 2;
const ITERATIONS = 8;
const EB_N0_DB = 1.5;
const HIGHEST_BER = 2e-3;

/** Rate 1/3 with a random interleaver and no early stop, from channel LLRs to data bits. */
export const job = {
  name: "turbo-logmap",
  unit: "Mbit/s",
  prepare(): { itemCount: number; run(): void; check(): void } {
    const random = new Random(1, "turbo");
    const code = new TurboCode(randomInterleaver(BIT_COUNT, random), "1/3");
    const variance = 3 / (2 * dbToPower(EB_N0_DB));
    const sent = Array.from({ length: FRAME_COUNT }, () => random.bits(BIT_COUNT));
    const frames = sent.map((bits) =>
      Float32Array.from(code.encode(bits), (bit) => (2 * random.normal(1 - 2 * bit, Math.sqrt(variance))) / variance),
    );
    let decoded: Uint8Array[] = [];
    return {
      itemCount: FRAME_COUNT * BIT_COUNT,
      run() {
        decoded = frames.map((llrs) => code.decode(llrs, ITERATIONS));
      },
      check() {
        const wrong = sent.flatMap((bits, frame) => [...bits].filter((bit, i) => bit !== decoded[frame]?.[i]));
        const ber = wrong.length / (FRAME_COUNT * BIT_COUNT);
        if (ber > HIGHEST_BER) throw new Error(`The turbo decoder's BER at ${EB_N0_DB} dB is ${ber}.`);
      },
    };
  },
};
