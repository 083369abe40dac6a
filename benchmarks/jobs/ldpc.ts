import { decodeLdpc, encodeLdpc } from "../../src/coding/ldpc.js";
import { LDPC_CODE_BITS, LDPC_DATA_BITS } from "../../src/coding/ldpc-matrix.js";
import { Random } from "../../src/dsp/random.js";
import { dbToPower } from "../../src/dsp/units.js";

const FRAMES = 100;
const EB_N0_DB = 2;
const MAX_ITERATIONS = 50;
/** Sum-product decoding loses 2 frames in 1000 here. */
const MOST_FAILURES = 3;

/** WiMAX (1056, 528), BPSK at 2 dB, with early stop. Items are data bits. */
export const job = {
  name: "ldpc",
  unit: "Mbit/s",
  prepare(): { itemCount: number; run(): void; check(): void } {
    const random = new Random(1, "ldpc");
    const variance = 1 / dbToPower(EB_N0_DB);
    const frames = Array.from({ length: FRAMES }, () => {
      const sent = encodeLdpc(random.bits(LDPC_DATA_BITS));
      const llrs = Float32Array.from(sent, (bit) => (2 / variance) * random.normal(1 - 2 * bit, Math.sqrt(variance)));
      return { sent, llrs, decoded: new Uint8Array(LDPC_CODE_BITS) };
    });
    return {
      itemCount: FRAMES * LDPC_DATA_BITS,
      run(): void {
        for (const { llrs, decoded } of frames) decodeLdpc(llrs, MAX_ITERATIONS, decoded);
      },
      check(): void {
        const failures = frames.filter(({ sent, decoded }) => sent.some((bit, i) => bit !== decoded[i])).length;
        if (failures > MOST_FAILURES) throw new Error(`ldpc: ${failures} of ${FRAMES} frames are wrong at 2 dB`);
      },
    };
  },
};
