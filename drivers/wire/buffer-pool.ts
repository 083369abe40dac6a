/** The most data that the host puts in a chunk. Larger ones fall out of the processor's cache, and gain nothing. */
export const LARGEST_CHUNK_BYTES = 256 * 1024;
/** Such a chunk with its envelope and its stuffing. */
const POOLED_BYTES = LARGEST_CHUNK_BYTES + 2048;
const MOST_FREE = 48;

const inUse = new WeakSet<ArrayBufferLike>();
const free: ArrayBufferLike[] = [];

/**
 * Bytes with any contents. A fast stream spends more time on fresh pages and on collecting old ones than on its
 * samples, so large frames come from a pool.
 */
export function takeBuffer(byteCount: number): Buffer {
  if (byteCount > POOLED_BYTES || byteCount < POOLED_BYTES / 8) return Buffer.allocUnsafe(byteCount);
  const memory = free.pop() ?? Buffer.allocUnsafeSlow(POOLED_BYTES).buffer;
  inUse.add(memory);
  return Buffer.from(memory, 0, byteCount);
}

/** Hands back the buffer of which `bytes` is a part; nothing may look at it afterwards. Not doing so is harmless. */
export function recycle(bytes: Uint8Array): void {
  if (inUse.delete(bytes.buffer) && free.length < MOST_FREE) free.push(bytes.buffer);
}
