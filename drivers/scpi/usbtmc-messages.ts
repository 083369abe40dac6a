/** The bulk headers and class requests of the USB Test and Measurement Class, revision 1.0. */

export const USBTMC_INTERFACE = { interfaceClass: 0xfe, interfaceSubclass: 3 } as const;
export const HEADER_BYTES = 12;

export function isUsbtmc(kind: Pick<USBAlternateInterface, "interfaceClass" | "interfaceSubclass">): boolean {
  const { interfaceClass, interfaceSubclass } = USBTMC_INTERFACE;
  return kind.interfaceClass === interfaceClass && kind.interfaceSubclass === interfaceSubclass;
}

export const MESSAGE = { out: 1, in: 2 } as const;

export const REQUEST = {
  abortIn: 3,
  checkAbortIn: 4,
  clear: 5,
  checkClear: 6,
} as const;

export const STATUS = { success: 1, pending: 2, failed: 0x80, noTransfer: 0x81 } as const;

export interface Header {
  readonly id: number;
  /** 1 to 255. A reply repeats that of its request. */
  readonly tag: number;
  /** The data that follows or, in a request, the most that may be sent back. */
  readonly size: number;
  /** The message ends with this transfer. */
  readonly last: boolean;
}

/** A header and its data, padded to a multiple of four bytes. */
export function encodeTransfer(
  { id, tag, size, last }: Header,
  data: Uint8Array = new Uint8Array(0),
): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(HEADER_BYTES + 4 * Math.ceil(data.length / 4));
  bytes.set([id, tag, ~tag & 0xff]);
  new DataView(bytes.buffer).setUint32(4, size, true);
  bytes[8] = last ? 1 : 0;
  bytes.set(data, HEADER_BYTES);
  return bytes;
}

/** Undefined if the bytes do not begin with a header. */
export function decodeHeader(bytes: Uint8Array): Header | undefined {
  if (bytes.length < HEADER_BYTES || bytes[1] === 0 || (bytes[1] ^ bytes[2]) !== 0xff) return undefined;
  const size = new DataView(bytes.buffer, bytes.byteOffset).getUint32(4, true);
  return { id: bytes[0], tag: bytes[1], size, last: (bytes[8] & 1) === 1 };
}
