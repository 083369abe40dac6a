// The per-sample work of an emulated receiver. Counts are rounded up to four floats.
import { pinned, pinnedFloat } from "../dsp/common.kernel";

/** output = input + error × slope. The input has two more samples at each end. */
export function jitter(input: usize, errors: usize, output: usize, floatCount: usize, complex: bool): void {
  const sampleBytes: usize = complex ? 8 : 4;
  // A five-point derivative, within 7% up to 0.3 of the rate.
  const nearWeight = pinnedFloat(0.82);
  const farWeight = pinnedFloat(0.19);
  for (let at: usize = 0; at < 4 * floatCount; at += 16) {
    const here = input + at;
    const near = f32x4.sub(v128.load(here + sampleBytes), v128.load(here - sampleBytes));
    const far = f32x4.sub(v128.load(here + 2 * sampleBytes), v128.load(here - 2 * sampleBytes));
    const slope = f32x4.sub(f32x4.mul(near, nearWeight), f32x4.mul(far, farWeight));
    let error = v128.load(errors + (complex ? at >> 1 : at));
    if (complex) error = v128.shuffle<f32>(error, error, 0, 0, 1, 1);
    v128.store(output + at, f32x4.add(v128.load(here), f32x4.mul(slope, error)));
  }
}

export function digitize(
  samples: usize,
  floatCount: usize,
  gainI: f32,
  gainQ: f32,
  leakIntoQ: f32,
  offsetI: f32,
  offsetQ: f32,
  fullScaleCode: f32,
): void {
  const scale = f32x4.splat(fullScaleCode);
  const gains = pinned(f32x4.mul(f32x4(gainI, gainQ, gainI, gainQ), scale));
  const leaks = pinned(f32x4.mul(f32x4(0, leakIntoQ, 0, leakIntoQ), scale));
  const offsets = pinned(f32x4.mul(f32x4(offsetI, offsetQ, offsetI, offsetQ), scale));
  const lowest = pinnedFloat(-fullScaleCode);
  const highest = pinnedFloat(fullScaleCode - 1);
  const unit = pinnedFloat(1 / fullScaleCode);
  for (const end = samples + 4 * floatCount; samples < end; samples += 16) {
    const x = v128.load(samples);
    const mixed = f32x4.add(f32x4.mul(x, gains), f32x4.mul(v128.shuffle<f32>(x, x, 0, 0, 2, 2), leaks));
    const code = f32x4.pmin(f32x4.pmax(f32x4.nearest(f32x4.add(mixed, offsets)), lowest), highest);
    v128.store(samples, f32x4.mul(code, unit));
  }
}
