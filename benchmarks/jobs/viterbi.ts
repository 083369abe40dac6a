import { decodeViterbi, encodeConvolutional } from "../../src/coding/convolutional.js";
import { addNoise } from "../../src/dsp/noise.js";
import { Random } from "../../src/dsp/random.js";
import { dbToAmplitude } from "../../src/dsp/units.js";

const FRAME_BITS = 8192;
const FRAME_COUNT = 64;
const EB_N0_DB = 3;
/** The code's rate at 3 dB is 3.6e-4. */
const HIGHEST_BER = 7e-4;

/** Terminated frames of the K = 7 code, from floats to bits: scaling and traceback are timed too. */
export const job = {
  name: "viterbi",
  unit: "Mbit/s",
  prepare(): { itemCount: number; run(): void; check(): void } {
    const random = new Random(1, "viterbi");
    const itemCount = FRAME_BITS * FRAME_COUNT;
    const sent = Array.from({ length: FRAME_COUNT }, () => random.bits(FRAME_BITS));
    const frames = sent.map((bits) => {
      const symbols = Float32Array.from(encodeConvolutional(bits), (bit) => 1 - 2 * bit);
      return addNoise(symbols, dbToAmplitude(-EB_N0_DB), random);
    });
    let decoded: Uint8Array[] = [];
    return {
      itemCount,
      run() {
        decoded = frames.map((soft) => decodeViterbi(soft));
      },
      check() {
        let errors = 0;
        for (const [frame, bits] of sent.entries()) {
          for (let n = 0; n < FRAME_BITS; n++) if (decoded[frame]?.[n] !== bits[n]) errors++;
        }
        const ber = errors / itemCount;
        if (ber > HIGHEST_BER) throw new Error(`viterbi: BER ${ber} at ${EB_N0_DB} dB is above ${HIGHEST_BER}`);
      },
    };
  },
};
