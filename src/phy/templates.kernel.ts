// Correlates complex samples with two templates at once.
import { sumOfLanes, swapped } from "../dsp/common.kernel";

function storeProduct(to: usize, straight: v128, crossed: v128): void {
  store<f32>(to, sumOfLanes(straight));
  store<f32>(to, sumOfLanes(f32x4.mul(crossed, f32x4(1, -1, 1, -1))), 4);
}

/** Stores Σ samples × conj(template) for each of two templates, which follow each other and are `byteCount` long. */
export function correlatePair(samples: usize, templates: usize, byteCount: usize, products: usize): void {
  let straightFirst = f32x4.splat(0);
  let crossedFirst = straightFirst;
  let straightSecond = straightFirst;
  let crossedSecond = straightFirst;
  for (const end = samples + byteCount; samples < end; samples += 16, templates += 16) {
    const x = v128.load(samples);
    const first = v128.load(templates);
    const second = v128.load(templates + byteCount);
    straightFirst = f32x4.add(straightFirst, f32x4.mul(x, first));
    crossedFirst = f32x4.add(crossedFirst, f32x4.mul(swapped(x), first));
    straightSecond = f32x4.add(straightSecond, f32x4.mul(x, second));
    crossedSecond = f32x4.add(crossedSecond, f32x4.mul(swapped(x), second));
  }
  inline.always(storeProduct(products, straightFirst, crossedFirst));
  inline.always(storeProduct(products + 8, straightSecond, crossedSecond));
}
