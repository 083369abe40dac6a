// Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999).

const LONGEST_BLOCK: usize = 255;

/** Copies 16 bytes, and returns a bit for each zero among them. */
function copyFindingZeros(from: usize, to: usize): u64 {
  const bytes = v128.load(from);
  v128.store(to, bytes);
  return <u64>i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(0)));
}

/** The output has 64 spare bytes after its end. Returns its length. */
export function stuff(input: usize, count: usize, output: usize): usize {
  const end = input + count;
  let code = output;
  let at = output + 1;
  while (input < end) {
    if (input + 64 <= end && at + 64 - code < LONGEST_BLOCK) {
      // No block can fill up here, so each zero simply becomes the next code.
      let zeros = inline.always(copyFindingZeros(input, at));
      zeros |= inline.always(copyFindingZeros(input + 16, at + 16)) << 16;
      zeros |= inline.always(copyFindingZeros(input + 32, at + 32)) << 32;
      zeros |= inline.always(copyFindingZeros(input + 48, at + 48)) << 48;
      for (; zeros !== 0; zeros &= zeros - 1) {
        const zero = at + <usize>ctz(zeros);
        store<u8>(code, zero - code);
        code = zero;
      }
      input += 64;
      at += 64;
    } else {
      const byte = load<u8>(input++);
      if (byte !== 0) store<u8>(at++, byte);
      if (byte === 0 || (at - code === LONGEST_BLOCK && input < end)) {
        store<u8>(code, at - code);
        code = at++;
      }
    }
  }
  store<u8>(code, at - code);
  return at - output;
}

/**
 * Works in place, and leaves the output one byte after `bytes`, where each code but the first simply becomes a zero.
 * The input holds no zero. Returns the length of the output, or -1 if the last block is cut short.
 */
export function unstuff(bytes: usize, count: usize): isize {
  const end = bytes + count;
  // The code after a full block stands for no zero. What follows it moves down, up to the next such code.
  let dropped: usize = 0;
  let unmoved = bytes + 1;
  let code = bytes;
  while (code < end) {
    const length = <usize>load<u8>(code);
    store<u8>(code, 0);
    code += length;
    if (length === LONGEST_BLOCK && code < end) {
      memory.copy(unmoved - dropped, unmoved, code - unmoved);
      unmoved = code + 1;
      dropped++;
    }
  }
  if (code > end) return -1;
  if (dropped > 0) memory.copy(unmoved - dropped, unmoved, end - unmoved);
  return count - 1 - dropped;
}
