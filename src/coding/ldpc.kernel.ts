// Layered decoding of the WiMAX (1056, 528) code, eight checks of a layer at a time in 16-bit lanes.
//
// Every circulant (edge) has a record: the 44 beliefs of its column as it left them, in its own rotation and twice in
// a row, then its messages. The next edge of that column reads from any offset, so a rotation costs one extra store.
// Lanes 44 to 47 repeat lanes 0 to 3. ldpc.ts lays out the tables, and ldpc-plain.ts has the same arithmetic.

const COLUMNS = 24;
const LAYERS = 12;
const BLOCK_BYTES = 88;
const LANE_BYTES = 96;
const MESSAGES = 192;
const EDGE_BYTES = 288;
/** A layer's row in a table: its degree, then an address for each edge. */
const ROW_BYTES = 32;

const STEPS_PER_UNIT: f32 = 64;
/** A belief is one input plus at most six messages, so it cannot overflow. */
const LARGEST: i16 = 4000;
/** ln(1 + exp(-x)) is taken as (2.5 - x) / 4, down to zero. */
const KNEE: i16 = 160;

/** The size of the log-likelihood ratio of the sum of two bits. */
function boxPlus(a: v128, b: v128, knee: v128): v128 {
  const low = i16x8.min_s(a, b);
  const near = i16x8.sub_sat_u(knee, i16x8.sub(i16x8.max_s(a, b), low));
  const far = i16x8.sub_sat_u(knee, i16x8.add(a, b));
  return i16x8.sub(low, i16x8.shr_u(i16x8.sub(near, far), 2));
}

/** What the other checks say of an edge's bits. */
function extrinsic(row: usize, records: usize, lane: usize, edge: usize): v128 {
  const belief = v128.load(load<usize>(row + 4 * edge, 4) + lane);
  return i16x8.sub(belief, v128.load(records + lane + edge * EDGE_BYTES, MESSAGES));
}

function answer(record: usize, input: v128, signs: v128, weakest: v128, toWeakest: v128, toOthers: v128): void {
  // `toWeakest` is never the smaller of the two.
  const size = i16x8.max_s(v128.and(i16x8.eq(i16x8.abs(input), weakest), toWeakest), toOthers);
  const flip = i16x8.shr_s(v128.xor(signs, input), 15);
  const message = i16x8.sub(v128.xor(size, flip), flip);
  const belief = i16x8.add(input, message);
  v128.store(record, message, MESSAGES);
  v128.store(record, belief);
  v128.store(record, belief, BLOCK_BYTES);
}

/** The approximate-min* rule: exact for the weakest input, one shared value for the rest. */
function updateLayer(row: usize, records: usize, hasSeventh: bool, knee: v128, largest: v128): void {
  for (let lane: usize = 0; lane < <usize>LANE_BYTES; lane += 16) {
    const q0 = inline.always(extrinsic(row, records, lane, 0));
    const q1 = inline.always(extrinsic(row, records, lane, 1));
    const q2 = inline.always(extrinsic(row, records, lane, 2));
    const q3 = inline.always(extrinsic(row, records, lane, 3));
    const q4 = inline.always(extrinsic(row, records, lane, 4));
    const q5 = inline.always(extrinsic(row, records, lane, 5));
    const q6 = hasSeventh ? inline.always(extrinsic(row, records, lane, 6)) : i16x8.splat(0);
    const signs = v128.xor(v128.xor(v128.xor(q0, q1), v128.xor(q2, q3)), v128.xor(v128.xor(q4, q5), q6));

    // A knockout finds the weakest input; the losers are combined as a tree, which keeps the chains short.
    const low01 = i16x8.min_s(i16x8.abs(q0), i16x8.abs(q1));
    const low23 = i16x8.min_s(i16x8.abs(q2), i16x8.abs(q3));
    const low45 = i16x8.min_s(i16x8.abs(q4), i16x8.abs(q5));
    const high01 = i16x8.max_s(i16x8.abs(q0), i16x8.abs(q1));
    const high23 = i16x8.max_s(i16x8.abs(q2), i16x8.abs(q3));
    const high45 = i16x8.max_s(i16x8.abs(q4), i16x8.abs(q5));
    const left = inline.always(boxPlus(high01, high23, knee));
    const right = inline.always(boxPlus(high45, i16x8.max_s(low01, low23), knee));
    const low03 = i16x8.min_s(low01, low23);
    let last = i16x8.max_s(low03, low45);
    let weakest = i16x8.min_s(low03, low45);
    if (hasSeventh) {
      last = inline.always(boxPlus(last, i16x8.max_s(weakest, i16x8.abs(q6)), knee));
      weakest = i16x8.min_s(weakest, i16x8.abs(q6));
    }
    const both = inline.always(boxPlus(left, right, knee));
    const toWeakest = i16x8.min_s(inline.always(boxPlus(both, last, knee)), largest);
    const toOthers = inline.always(boxPlus(toWeakest, weakest, knee));

    const at = records + lane;
    inline.always(answer(at, q0, signs, weakest, toWeakest, toOthers));
    inline.always(answer(at + EDGE_BYTES, q1, signs, weakest, toWeakest, toOthers));
    inline.always(answer(at + 2 * EDGE_BYTES, q2, signs, weakest, toWeakest, toOthers));
    inline.always(answer(at + 3 * EDGE_BYTES, q3, signs, weakest, toWeakest, toOthers));
    inline.always(answer(at + 4 * EDGE_BYTES, q4, signs, weakest, toWeakest, toOthers));
    inline.always(answer(at + 5 * EDGE_BYTES, q5, signs, weakest, toWeakest, toOthers));
    if (hasSeventh) inline.always(answer(at + 6 * EDGE_BYTES, q6, signs, weakest, toWeakest, toOthers));
  }
}

function iterate(inputs: usize, records: usize, knee: v128, largest: v128): void {
  for (let row = inputs; row < inputs + LAYERS * ROW_BYTES; row += ROW_BYTES) {
    const degree = load<usize>(row);
    if (degree === 7) inline.always(updateLayer(row, records, true, knee, largest));
    else inline.always(updateLayer(row, records, false, knee, largest));
    records += degree * EDGE_BYTES;
  }
}

function satisfied(checks: usize): bool {
  for (let row = checks; row < checks + LAYERS * ROW_BYTES; row += ROW_BYTES) {
    let failed = i16x8.splat(0);
    for (let lane: usize = 0; lane < <usize>LANE_BYTES; lane += 16) {
      let parity = i16x8.splat(0);
      for (let edge = load<usize>(row); edge > 0; edge--) {
        parity = v128.xor(parity, v128.load(load<usize>(row + 4 * edge) + lane));
      }
      failed = v128.or(failed, parity);
    }
    if (i16x8.bitmask(failed) !== 0) return false;
  }
  return true;
}

/** Adding 1.5 × 2²³ leaves the nearest whole number in the low bits. */
function quantised(address: usize): v128 {
  const scaled = f32x4.mul(v128.load(address), f32x4.splat(STEPS_PER_UNIT));
  const known = v128.and(scaled, f32x4.eq(scaled, scaled));
  const limited = f32x4.pmin(f32x4.pmax(known, f32x4.splat(-LARGEST)), f32x4.splat(LARGEST));
  return i32x4.sub(f32x4.add(limited, f32x4.splat(12582912)), f32x4.splat(12582912));
}

/** Puts the channel's values where each column's last edge would have left them. */
function loadBeliefs(llrs: usize, columns: usize, twice: usize): void {
  for (let column = 0; column < COLUMNS; column++, llrs += 2 * BLOCK_BYTES) {
    for (let lane: usize = 0; lane < <usize>BLOCK_BYTES; lane += 8) {
      const four = inline.always(quantised(llrs + 2 * lane));
      const narrow = i16x8.narrow_i32x4_s(four, four);
      const at = twice + column * EDGE_BYTES + lane;
      v128.store64_lane(at, narrow, 0);
      v128.store64_lane(at + BLOCK_BYTES, narrow, 0);
      v128.store64_lane(at + 2 * BLOCK_BYTES, narrow, 0);
    }
  }
  for (let column = 0; column < COLUMNS; column++) {
    const record = load<usize>(columns + 8 * column);
    const from = twice + column * EDGE_BYTES + load<usize>(columns + 8 * column, 4);
    for (let lane: usize = 0; lane < <usize>LANE_BYTES; lane += 16) {
      v128.store(record + lane, v128.load(from + lane));
      v128.store(record + lane, v128.load(from + lane), BLOCK_BYTES);
    }
  }
}

function storeBits(columns: usize, bits: usize): void {
  for (let column = 0; column < COLUMNS; column++, bits += BLOCK_BYTES / 2) {
    const from = load<usize>(columns + 8 * column) + BLOCK_BYTES - load<usize>(columns + 8 * column, 4);
    for (let lane: usize = 0; lane < <usize>LANE_BYTES; lane += 32) {
      const low = i16x8.shr_u(v128.load(from + lane), 15);
      const high = i16x8.shr_u(v128.load(from + lane, 16), 15);
      v128.store(bits + lane / 2, i8x16.narrow_i16x8_u(low, high));
    }
  }
}

/**
 * Returns the iterations taken, negated if checks still fail. `inputs` says where each edge reads while decoding and
 * `checks` where it reads after a whole iteration; `columns` has each column's last record and its shift in bytes.
 */
export function decode(
  llrs: usize,
  bits: usize,
  maxIterations: i32,
  inputs: usize,
  checks: usize,
  columns: usize,
  records: usize,
  edgeCount: i32,
  work: usize,
): i32 {
  for (let edge = 0; edge < edgeCount; edge++) {
    for (let lane: usize = 0; lane < <usize>LANE_BYTES; lane += 16) {
      v128.store(records + edge * EDGE_BYTES + lane, i16x8.splat(0), MESSAGES);
    }
  }
  loadBeliefs(llrs, columns, work);
  // Constants that come from memory stay in registers; literal ones are rebuilt at every use.
  v128.store(work, i16x8.splat(KNEE));
  v128.store(work, i16x8.splat(LARGEST), 16);
  let iterations = 0;
  let done = satisfied(checks);
  for (; !done && iterations < maxIterations; iterations++) {
    iterate(inputs, records, v128.load(work), v128.load(work, 16));
    done = satisfied(checks);
  }
  storeBits(columns, bits);
  return done ? iterations : -iterations;
}
