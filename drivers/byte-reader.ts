import type { Observable } from "rxjs";
import { BenchError } from "../src/errors.js";
import { disconnected } from "./transport/pipe.js";

/** How long a read waits. */
export interface Wait {
  /** The longest silence. A long reply may take longer, as long as it keeps coming. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  /** What is waited for, to end the sentence "It did not ...". */
  readonly doing: string;
}

export const isTimeout = (error: unknown): boolean => error instanceof BenchError && error.code === "device.timeout";

/** Reads a pipe by count, for protocols that have no frames. One read at a time. */
export class ByteReader {
  readonly #name: string;
  readonly #chunks: Uint8Array[] = [];
  #failure: unknown;
  #wake: (() => void) | undefined;

  /** `name` is what errors call the far end. */
  constructor(received: Observable<Uint8Array>, name: string) {
    this.#name = name;
    const end = (error?: unknown): void => {
      this.#failure = error ?? disconnected(name);
      this.#wake?.();
    };
    received.subscribe({
      next: (bytes) => {
        this.#chunks.push(bytes);
        this.#wake?.();
      },
      error: end,
      complete: end,
    });
  }

  /** True once the pipe has ended, even if bytes are left to read. */
  get ended(): boolean {
    return this.#failure !== undefined;
  }

  get hasBytes(): boolean {
    return this.#chunks.length > 0;
  }

  /** At least one byte, left in place. */
  async peek(wait: Wait): Promise<Uint8Array> {
    wait.signal?.throwIfAborted();
    if (this.#chunks.length === 0) await this.#arrival(wait);
    return this.#chunks[0];
  }

  /** Drops the first of the bytes that `peek` gave. */
  skip(count: number): void {
    if (count < this.#chunks[0].length) this.#chunks[0] = this.#chunks[0].subarray(count);
    else this.#chunks.shift();
  }

  async take(count: number, wait: Wait): Promise<Uint8Array> {
    const bytes = new Uint8Array(count);
    for (let at = 0; at < count; ) {
      const part = (this.#chunks[0] ?? (await this.peek(wait))).subarray(0, count - at);
      bytes.set(part, at);
      this.skip(part.length);
      at += part.length;
    }
    return bytes;
  }

  #arrival({ timeoutMs, signal, doing }: Wait): Promise<void> {
    return new Promise((resolve, reject) => {
      const finish = (): void => {
        if (this.#wake !== finish) return;
        this.#wake = undefined;
        clearTimeout(timer);
        signal?.removeEventListener("abort", finish);
        if (signal?.aborted) reject(signal.reason);
        else if (this.#chunks.length > 0) resolve();
        else reject(this.#failure ?? timedOut(this.#name, doing, timeoutMs));
      };
      // If it was this process that was held up, the bytes are waiting: let the event loop fetch them first.
      const timer = Number.isFinite(timeoutMs)
        ? setTimeout(() => setImmediate(() => setImmediate(finish)), timeoutMs)
        : undefined;
      this.#wake = finish;
      signal?.addEventListener("abort", finish);
      if (this.ended) finish();
    });
  }
}

export function timedOut(name: string, doing: string, timeoutMs: number): BenchError {
  return new BenchError("device.timeout", {
    message: `${name} did not ${doing} within ${Number((timeoutMs / 1000).toPrecision(3))} s.`,
    hint: "Check that it is the right device and is not busy. If it is only slow, add the address option timeout=60s.",
  });
}

export function badReply(name: string, problem: string): BenchError {
  return new BenchError("device.bad-reply", {
    message: `${name} ${problem}.`,
    hint: "Check that the address names the right device, and that no other program is using it.",
  });
}

/** Waits for `work`, which cannot be cancelled, for no longer than `wait` allows. */
export function within<T>(work: Promise<T>, name: string, { timeoutMs, signal, doing }: Wait): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const forget = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", giveUp);
    };
    const giveUp = (): void => {
      forget();
      reject(signal?.aborted ? signal.reason : timedOut(name, doing, timeoutMs));
    };
    const timer = setTimeout(() => setImmediate(() => setImmediate(giveUp)), timeoutMs);
    signal?.addEventListener("abort", giveUp);
    if (signal?.aborted) giveUp();
    work.then(resolve, reject).finally(forget);
  });
}
