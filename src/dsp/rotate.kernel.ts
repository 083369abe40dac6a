// Complex rotation by a steadily advancing phase.
import { pinned, pinnedFloat, product, realSigns } from "./common.kernel";

const GROUP = 32;
const ramp = memory.data(8 * GROUP, 16);

/** Sample n turns by `phaseRad` + n `stepRad`. Works in whole groups, so the buffer has room for 32 more samples. */
export function rotate(samples: usize, count: usize, phaseRad: f64, stepRad: f64): void {
  const stepRe = Math.cos(stepRad);
  const stepIm = Math.sin(stepRad);
  let groupRe = 1.0;
  let groupIm = 0.0;
  for (let n = 0; n < GROUP; n++) {
    store<f32>(ramp + 8 * n, <f32>groupRe);
    store<f32>(ramp + 8 * n, <f32>groupIm, 4);
    const next = groupRe * stepRe - groupIm * stepIm;
    groupIm = groupRe * stepIm + groupIm * stepRe;
    groupRe = next;
  }
  // The phase advances from group to group in double precision, so that errors do not build up.
  let re = Math.cos(phaseRad);
  let im = Math.sin(phaseRad);
  const signs = realSigns();
  for (const end = samples + 8 * count; samples < end; samples += 8 * GROUP) {
    const base = pinned(f32x4(<f32>re, <f32>im, <f32>re, <f32>im));
    for (let at: usize = 0; at < 8 * GROUP; at += 16) {
      const factors = inline.always(product(base, v128.load(ramp + at), signs));
      v128.store(samples + at, inline.always(product(v128.load(samples + at), factors, signs)));
    }
    const next = re * groupRe - im * groupIm;
    im = re * groupIm + im * groupRe;
    re = next;
  }
}

/** Real samples times √2, as complex ones. The count is rounded up to four. */
export function widen(real: usize, count: usize, output: usize): void {
  const zero = f32x4.splat(0);
  const gain = pinnedFloat(Mathf.SQRT2);
  for (const end = real + 4 * count; real < end; real += 16, output += 32) {
    const x = f32x4.mul(v128.load(real), gain);
    v128.store(output, v128.shuffle<f32>(x, zero, 0, 4, 1, 5));
    v128.store(output, v128.shuffle<f32>(x, zero, 2, 6, 3, 7), 16);
  }
}
