// Radix-4 Stockham FFT. Input and output are interleaved; between stages the data lie in blocks of four real
// then four imaginary parts, so that each vector holds four butterflies. The inverse swaps re and im at both ends.
import { pinnedFloat, product, realSigns } from "./common.kernel";

function realParts(low: v128, high: v128): v128 {
  return v128.shuffle<f32>(low, high, 0, 2, 4, 6);
}

function imaginaryParts(low: v128, high: v128): v128 {
  return v128.shuffle<f32>(low, high, 1, 3, 5, 7);
}

function productRe(ar: v128, ai: v128, br: v128, bi: v128): v128 {
  return f32x4.sub(f32x4.mul(ar, br), f32x4.mul(ai, bi));
}

function productIm(ar: v128, ai: v128, br: v128, bi: v128): v128 {
  return f32x4.add(f32x4.mul(ar, bi), f32x4.mul(ai, br));
}

function storeTransposed(to: usize, a: v128, b: v128, c: v128, d: v128): void {
  const abLow = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
  const abHigh = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
  const cdLow = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
  const cdHigh = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
  v128.store(to, v128.shuffle<u64>(abLow, cdLow, 0, 2));
  v128.store(to, v128.shuffle<u64>(abLow, cdLow, 1, 3), 32);
  v128.store(to, v128.shuffle<u64>(abHigh, cdHigh, 0, 2), 64);
  v128.store(to, v128.shuffle<u64>(abHigh, cdHigh, 1, 3), 96);
}

function storeInterleaved(to: usize, re: v128, im: v128, swap: bool): void {
  const first = swap ? im : re;
  const second = swap ? re : im;
  v128.store(to, v128.shuffle<f32>(first, second, 0, 4, 1, 5));
  v128.store(to, v128.shuffle<f32>(first, second, 2, 6, 3, 7), 16);
}

// Part `which` (0 re, 1 im) of four interleaved samples.
function loadPart(from: usize, which: bool): v128 {
  const low = v128.load(from);
  const high = v128.load(from, 16);
  return which ? inline.always(imaginaryParts(low, high)) : inline.always(realParts(low, high));
}

// Stride 1: the four lanes are neighbouring butterflies, each with its own twiddles.
function firstStage(from: usize, to: usize, quarter: usize, twiddles: usize, swap: bool): void {
  for (const end = from + quarter; from < end; from += 32, to += 128, twiddles += 96) {
    const ar = inline.always(loadPart(from, swap));
    const ai = inline.always(loadPart(from, !swap));
    const cr = inline.always(loadPart(from + 2 * quarter, swap));
    const ci = inline.always(loadPart(from + 2 * quarter, !swap));
    const br = inline.always(loadPart(from + quarter, swap));
    const bi = inline.always(loadPart(from + quarter, !swap));
    const dr = inline.always(loadPart(from + 3 * quarter, swap));
    const di = inline.always(loadPart(from + 3 * quarter, !swap));
    const sumAcRe = f32x4.add(ar, cr);
    const sumAcIm = f32x4.add(ai, ci);
    const sumBdRe = f32x4.add(br, dr);
    const sumBdIm = f32x4.add(bi, di);
    const r1 = f32x4.add(f32x4.sub(ar, cr), f32x4.sub(bi, di));
    const i1 = f32x4.sub(f32x4.sub(ai, ci), f32x4.sub(br, dr));
    const r2 = f32x4.sub(sumAcRe, sumBdRe);
    const i2 = f32x4.sub(sumAcIm, sumBdIm);
    const r3 = f32x4.sub(f32x4.sub(ar, cr), f32x4.sub(bi, di));
    const i3 = f32x4.add(f32x4.sub(ai, ci), f32x4.sub(br, dr));
    inline.always(
      storeTransposed(
        to,
        f32x4.add(sumAcRe, sumBdRe),
        productRe(r1, i1, v128.load(twiddles), v128.load(twiddles, 16)),
        productRe(r2, i2, v128.load(twiddles, 32), v128.load(twiddles, 48)),
        productRe(r3, i3, v128.load(twiddles, 64), v128.load(twiddles, 80)),
      ),
    );
    inline.always(
      storeTransposed(
        to + 16,
        f32x4.add(sumAcIm, sumBdIm),
        productIm(r1, i1, v128.load(twiddles), v128.load(twiddles, 16)),
        productIm(r2, i2, v128.load(twiddles, 32), v128.load(twiddles, 48)),
        productIm(r3, i3, v128.load(twiddles, 64), v128.load(twiddles, 80)),
      ),
    );
  }
}

function storeTwiddled(to: usize, re: v128, im: v128, twiddle: usize): void {
  const wr = v128.load32_splat(twiddle);
  const wi = v128.load32_splat(twiddle, 4);
  v128.store(to, inline.always(productRe(re, im, wr, wi)));
  v128.store(to, inline.always(productIm(re, im, wr, wi)), 16);
}

// Strides of 4 and more: the four lanes share their twiddles. The last such stage needs none.
function stage(from: usize, to: usize, quarter: usize, stride: usize, twiddles: usize, last: bool, swap: bool): void {
  for (const end = from + quarter; from < end; to += 3 * stride, twiddles += 24) {
    for (const groupEnd = from + stride; from < groupEnd; from += 32, to += 32) {
      const ar = v128.load(from);
      const ai = v128.load(from, 16);
      const cr = v128.load(from + 2 * quarter);
      const ci = v128.load(from + 2 * quarter, 16);
      const sumAcRe = f32x4.add(ar, cr);
      const sumAcIm = f32x4.add(ai, ci);
      const diffAcRe = f32x4.sub(ar, cr);
      const diffAcIm = f32x4.sub(ai, ci);
      const br = v128.load(from + quarter);
      const bi = v128.load(from + quarter, 16);
      const dr = v128.load(from + 3 * quarter);
      const di = v128.load(from + 3 * quarter, 16);
      const sumBdRe = f32x4.add(br, dr);
      const sumBdIm = f32x4.add(bi, di);
      const diffBdRe = f32x4.sub(br, dr);
      const diffBdIm = f32x4.sub(bi, di);
      const r0 = f32x4.add(sumAcRe, sumBdRe);
      const i0 = f32x4.add(sumAcIm, sumBdIm);
      const r2 = f32x4.sub(sumAcRe, sumBdRe);
      const i2 = f32x4.sub(sumAcIm, sumBdIm);
      const r1 = f32x4.add(diffAcRe, diffBdIm);
      const i1 = f32x4.sub(diffAcIm, diffBdRe);
      const r3 = f32x4.sub(diffAcRe, diffBdIm);
      const i3 = f32x4.add(diffAcIm, diffBdRe);
      if (last) {
        inline.always(storeInterleaved(to, r0, i0, swap));
        inline.always(storeInterleaved(to + stride, r1, i1, swap));
        inline.always(storeInterleaved(to + 2 * stride, r2, i2, swap));
        inline.always(storeInterleaved(to + 3 * stride, r3, i3, swap));
      } else {
        v128.store(to, r0);
        v128.store(to, i0, 16);
        inline.always(storeTwiddled(to + 2 * stride, r2, i2, twiddles + 8));
        inline.always(storeTwiddled(to + stride, r1, i1, twiddles));
        inline.always(storeTwiddled(to + 3 * stride, r3, i3, twiddles + 16));
      }
    }
  }
}

// Ends a transform whose size is twice a power of four.
function lastStageOfTwo(from: usize, to: usize, half: usize, swap: bool): void {
  for (const end = from + half; from < end; from += 32, to += 32) {
    const ar = v128.load(from);
    const ai = v128.load(from, 16);
    const br = v128.load(from + half);
    const bi = v128.load(from + half, 16);
    inline.always(storeInterleaved(to, f32x4.add(ar, br), f32x4.add(ai, bi), swap));
    inline.always(storeInterleaved(to + half, f32x4.sub(ar, br), f32x4.sub(ai, bi), swap));
  }
}

function run(first: usize, second: usize, size: usize, twiddles: usize, swap: bool): usize {
  const quarter = size * 2;
  inline.always(firstStage(first, second, quarter, twiddles, swap));
  twiddles += 6 * size;
  let from = second;
  let to = first;
  let stride: usize = 32;
  for (; stride < quarter; stride *= 4) {
    inline.always(stage(from, to, quarter, stride, twiddles, false, false));
    twiddles += 24 * (quarter / stride);
    const written = to;
    to = from;
    from = written;
  }
  if (stride === quarter) inline.always(stage(from, to, quarter, stride, 0, true, swap));
  else inline.always(lastStageOfTwo(from, to, stride, swap));
  return to;
}

/**
 * `size` is a power of two from 16 up. The stages alternate between the two buffers, and the one that holds the
 * result is returned. Neither direction scales.
 */
export function forward(input: usize, spare: usize, size: usize, twiddles: usize): usize {
  return inline.always(run(input, spare, size, twiddles, false));
}

export function inverse(input: usize, spare: usize, size: usize, twiddles: usize): usize {
  return inline.always(run(input, spare, size, twiddles, true));
}

/** Makes `count` complex values of two real runs; `count` is a multiple of four, as for `separate`. */
export function interleave(re: usize, im: usize, to: usize, count: usize): void {
  for (let at: usize = 0; at < 4 * count; at += 16) {
    inline.always(storeInterleaved(to + 2 * at, v128.load(re + at), v128.load(im + at), false));
  }
}

export function separate(from: usize, re: usize, im: usize, count: usize): void {
  for (let at: usize = 0; at < 4 * count; at += 16) {
    v128.store(re + at, inline.always(loadPart(from + 2 * at, false)));
    v128.store(im + at, inline.always(loadPart(from + 2 * at, true)));
  }
}

/** `count` is a multiple of four. */
export function scale(floats: usize, count: usize, factor: f32): void {
  const factors = pinnedFloat(factor);
  for (const end = floats + 4 * count; floats < end; floats += 16)
    v128.store(floats, f32x4.mul(v128.load(floats), factors));
}

/** a × b in place, for `count` interleaved complex values; `count` is even. */
export function multiply(a: usize, b: usize, count: usize): void {
  const signs = realSigns();
  for (const end = a + 8 * count; a < end; a += 16, b += 16) {
    v128.store(a, inline.always(product(v128.load(a), v128.load(b), signs)));
  }
}
