import { ByteReader } from "../byte-reader.js";
import { within } from "../deadline.js";
import { badReply } from "../driver-errors.js";
import type { BytePipe } from "../transport/pipe.js";
import { FIFO_ITEMS, INDICATION, OPCODE, RECORD_BYTES, REGISTER, VARIANT } from "./protocol.js";

/** Enough to complete the longest command, should half of one be waiting. */
const NOP_COUNT = 10;
const INDICATION_COUNT = 8;
const MOST_STALE_BYTES = 8 * FIFO_ITEMS * RECORD_BYTES;

/** Requests and their unframed replies. After a read that did not end well it finds its place again. */
export class VnaPort {
  readonly #pipe: BytePipe;
  readonly #reader: ByteReader;
  #inStep = false;
  #attempts = 0;

  constructor(
    pipe: BytePipe,
    readonly name: string,
    readonly timeoutMs: number,
  ) {
    this.#pipe = pipe;
    this.#reader = new ByteReader(pipe.received, name);
  }

  write(bytes: Uint8Array): Promise<void> {
    return within(this.#pipe.write(bytes), this.name, { timeoutMs: this.timeoutMs, doing: "take a command" });
  }

  async ask(request: Uint8Array, replyBytes: number, doing: string, signal?: AbortSignal): Promise<Uint8Array> {
    await this.resume(signal);
    this.#inStep = false;
    await this.write(request);
    const reply = await this.#reader.take(replyBytes, { timeoutMs: this.timeoutMs, signal, doing });
    this.#inStep = true;
    return reply;
  }

  /** Says that bytes may be left over from the last reply. */
  distrust(): void {
    this.#inStep = false;
  }

  /** Asks for a run of known bytes, of another length each time, and drops everything up to its end. */
  async resume(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (this.#inStep && !this.#reader.hasBytes) return;
    const count = INDICATION_COUNT + (this.#attempts++ % INDICATION_COUNT);
    const fence = [OPCODE.read1, REGISTER.variant];
    const expected = Buffer.from([VARIANT, ...Array(count).fill(INDICATION), VARIANT]);
    await this.write(
      Uint8Array.of(...Array(NOP_COUNT).fill(OPCODE.nop), ...fence, ...Array(count).fill(OPCODE.indicate), ...fence),
    );
    const wait = { timeoutMs: this.timeoutMs, signal, doing: "answer as a LiteVNA or NanoVNA V2" };
    for (let tail = Buffer.alloc(0), dropped = 0; !tail.equals(expected); dropped++) {
      if (dropped > MOST_STALE_BYTES)
        throw badReply(this.name, "does not speak the protocol of a LiteVNA or NanoVNA V2");
      tail = Buffer.concat([tail, await this.#reader.take(1, wait)]).subarray(-expected.length);
    }
    this.#inStep = true;
  }
}
