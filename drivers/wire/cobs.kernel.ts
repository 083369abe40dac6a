// Consistent Overhead Byte Stuffing (Cheshire and Baker, 1999). Every buffer has 64 spare bytes after its end.

const LONGEST_BLOCK: usize = 255;

/** Copies 16 bytes, and returns a bit for each zero among them. */
function copyFindingZeros(from: usize, to: usize): u64 {
  const bytes = v128.load(from);
  v128.store(to, bytes);
  return <u64>i8x16.bitmask(i8x16.eq(bytes, i8x16.splat(0)));
}

/** Returns the length of the output. */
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

/** The input holds no zero. Returns the length of the output, or -1 if the last block is cut short. */
export function unstuff(input: usize, count: usize, output: usize): isize {
  const end = input + count;
  let at = output;
  while (input < end) {
    const length = <usize>load<u8>(input);
    if (input + length > end) return -1;
    v128.store(at, v128.load(input, 1));
    for (let i: usize = 16; i < length; i += 16) v128.store(at + i, v128.load(input + i, 1));
    input += length;
    at += length - 1;
    if (length < LONGEST_BLOCK && input < end) store<u8>(at++, 0);
  }
  return at - output;
}
