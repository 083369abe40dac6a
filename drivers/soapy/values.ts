import type { Limits } from "../../src/bench/tuning.js";

/** The messages of SoapyRemote's control socket: tagged big-endian values between `SRPC` and `CPRS`. */

const TAG = {
  char: 0,
  bool: 1,
  int32: 2,
  int64: 3,
  float: 4,
  string: 6,
  range: 7,
  rangeList: 8,
  stringList: 9,
  map: 11,
  exception: 13,
  void: 14,
  call: 15,
  sizeList: 16,
} as const;

/** From this version on, a range has a step. */
const VERSION = 0x400;
const MANTISSA_BITS = 53;
export const MESSAGE_HEADER_BYTES = 12;
const TRAILER = "CPRS";
const LONGEST_MESSAGE_BYTES = 1 << 20;

export type Kwargs = Readonly<Record<string, string>>;

/** What a message can hold. */
export type Value = undefined | boolean | number | bigint | string | Limits | Kwargs | Error | readonly Value[];

const tagged = (tag: number, ...parts: readonly Uint8Array[]): Uint8Array =>
  Buffer.concat([Uint8Array.of(tag), ...parts]);

function int32(value: number): Uint8Array {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return tagged(TAG.int32, bytes);
}

function int64(value: bigint): Uint8Array {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(value);
  return tagged(TAG.int64, bytes);
}

/** As C's frexp splits it: value = mantissa × 2^(exponent - 53). */
function float(value: number): Uint8Array {
  let exponent = value === 0 ? 0 : Math.floor(Math.log2(Math.abs(value))) + 1;
  if (value !== 0 && Math.abs(value) < 2 ** (exponent - 1)) exponent--;
  return tagged(TAG.float, int32(exponent), int64(BigInt((value / 2 ** exponent) * 2 ** MANTISSA_BITS)));
}

const string = (text: string): Uint8Array => tagged(TAG.string, int32(Buffer.byteLength(text)), Buffer.from(text));

export const pack = {
  int32,
  int64,
  float,
  string,
  char: (value: number): Uint8Array => tagged(TAG.char, Uint8Array.of(value)),
  bool: (value: boolean): Uint8Array => tagged(TAG.bool, Uint8Array.of(Number(value))),
  call: (value: number): Uint8Array => tagged(TAG.call, int32(value)),
  sizes: (values: readonly number[]): Uint8Array => tagged(TAG.sizeList, int32(values.length), ...values.map(int32)),
  map: (map: Kwargs): Uint8Array =>
    tagged(TAG.map, int32(Object.keys(map).length), ...Object.entries(map).flat().map(string)),
};

export function encodeMessage(values: readonly Uint8Array[]): Uint8Array {
  const message = Buffer.concat([Buffer.from("SRPC"), Buffer.alloc(8), ...values, Buffer.from(TRAILER)]);
  message.writeUInt32BE(VERSION, 4);
  message.writeUInt32BE(message.length, 8);
  return message;
}

/** The bytes that follow a header. Throws a plain error if it is not one. */
export function bodyLength(header: Uint8Array): number {
  const bytes = Buffer.from(header);
  const length = bytes.readUInt32BE(8) - MESSAGE_HEADER_BYTES;
  if (bytes.toString("latin1", 0, 4) !== "SRPC") throw new Error("a message does not begin with SRPC");
  if (length < TRAILER.length || length > LONGEST_MESSAGE_BYTES) throw new Error(`a message claims ${length} bytes`);
  return length;
}

/** Throws a plain error if the body is malformed. An exception from the server is a value. */
export function decodeBody(header: Uint8Array, body: Uint8Array): Value[] {
  const rangesHaveSteps = Buffer.from(header).readUInt32BE(4) >= VERSION;
  if (Buffer.from(body.subarray(-TRAILER.length)).toString("latin1") !== TRAILER)
    throw new Error("a message does not end with CPRS");
  const bytes = Buffer.from(body.subarray(0, -TRAILER.length));
  let at = 0;
  const take = (count: number): Buffer => {
    if (count < 0 || at + count > bytes.length) throw new Error("a message is cut short");
    at += count;
    return bytes.subarray(at - count, at);
  };
  const expect = (tag: number): Value => {
    if (bytes[at] !== tag) throw new Error(`a value has the type ${bytes[at]}, not ${tag}`);
    return next();
  };
  const list = <T>(item: () => T): T[] => {
    const items: T[] = [];
    for (let left = expect(TAG.int32) as number; left > 0; left--) items.push(item());
    return items;
  };
  const text = (): string => expect(TAG.string) as string;
  function next(): Value {
    const [tag] = take(1);
    switch (tag) {
      case TAG.char:
        return take(1)[0];
      case TAG.bool:
        return take(1)[0] !== 0;
      case TAG.int32:
        return take(4).readInt32BE();
      case TAG.int64:
        return take(8).readBigInt64BE();
      case TAG.float: {
        const exponent = expect(TAG.int32) as number;
        return (Number(expect(TAG.int64)) / 2 ** MANTISSA_BITS) * 2 ** exponent;
      }
      case TAG.string:
        return take(expect(TAG.int32) as number).toString();
      case TAG.range: {
        const [min, max] = Array.from({ length: rangesHaveSteps ? 3 : 2 }, () => expect(TAG.float) as number);
        return { min, max };
      }
      case TAG.rangeList:
        return list(() => expect(TAG.range));
      case TAG.stringList:
        return list(text);
      case TAG.sizeList:
        return list(() => expect(TAG.int32));
      case TAG.map:
        return Object.fromEntries(list(() => [text(), text()]));
      case TAG.exception:
        return new Error(text());
      case TAG.call:
        return expect(TAG.int32);
      case TAG.void:
        return undefined;
      default:
        throw new Error(`a value has the unknown type ${tag}`);
    }
  }
  const values: Value[] = [];
  while (at < bytes.length) values.push(next());
  return values;
}
