import { LARGEST_CHUNK_BYTES } from "../wire/buffer-pool.js";
import { MOST_ATTEMPTS, type Session } from "./session.js";

const SMALLEST_BYTES = 256;
/** A round trip should stay well within the timeout and the lease. */
const SLOW_MS = 400;

/** How much data to put in a frame: less after a loss or on a slow link, more while all goes well. */
export class ChunkSize {
  readonly #session: Session;
  readonly #mostBytes: number;
  #bytes: number;
  #growth = 2;
  #lossesInRow = 0;

  constructor(session: Session, mostBytes: number) {
    this.#session = session;
    this.#mostBytes = Math.min(mostBytes, LARGEST_CHUNK_BYTES);
    this.#bytes = this.#bounded((session.pipe.bytesPerSecond ?? Number.POSITIVE_INFINITY) / 20);
  }

  get bytes(): number {
    return Math.floor(this.#bytes);
  }

  /** A chunk that was sent with this limit got through. */
  arrived(limitBytes: number, roundTripMs: number): void {
    this.#lossesInRow = 0;
    if (roundTripMs > SLOW_MS) this.#bytes = this.#bounded(Math.min(this.#bytes, limitBytes / 2));
    else if (roundTripMs < SLOW_MS / 2) this.#bytes = this.#bounded(Math.max(this.#bytes, limitBytes * this.#growth));
  }

  /** One did not. Throws when the link is beyond hope. */
  lost(limitBytes: number): void {
    this.#growth = 1.1;
    this.#bytes = this.#bounded(Math.min(this.#bytes, limitBytes / 2));
    if (++this.#lossesInRow >= MOST_ATTEMPTS) throw this.#session.fail(this.#session.unreliable());
  }

  #bounded(bytes: number): number {
    return Math.min(Math.max(bytes, SMALLEST_BYTES), this.#mostBytes);
  }
}
