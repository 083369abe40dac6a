import { lazyKernel } from "../dsp/kernel.js";

const finiteKernel = lazyKernel<{ allFinite(samples: number, count: number): number }>("finite");
const BLOCK_FLOATS = 4096;

/** `samples.every(Number.isFinite)`, fast enough to run on every block that is read. */
export function allFinite(samples: Float32Array): boolean {
  const kernel = finiteKernel();
  const [address] = kernel.scratch(4 * BLOCK_FLOATS);
  const inside = kernel.floats(address, BLOCK_FLOATS);
  for (let at = 0; at < samples.length; at += BLOCK_FLOATS) {
    const part = samples.subarray(at, at + BLOCK_FLOATS);
    const count = 8 * Math.ceil(part.length / 8);
    inside.set(part);
    inside.fill(0, part.length, count);
    if (!kernel.exports.allFinite(address, count)) return false;
  }
  return true;
}
