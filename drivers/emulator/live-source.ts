import type { Transmission } from "../../src/channel/reception.js";
import type { SampleSource } from "../../src/dsp/source.js";
import type { Air, Hearing, Listener } from "./air.js";

/** Room after a burst for the trigger delay and the channel's echoes. */
const TAIL_S = 4e-6;
const MOST_WAITING = 64;

/** What a digitizer that keeps running hears, as transmissions come and go. It is read from start to end. */
export class LiveSource {
  readonly #hear: Hearing;
  readonly #sampleRateHz: number;
  readonly #listening;
  /** Changes wait their turn, because a burst that is over for its generator may not have been read yet. */
  readonly #waiting: (Transmission | undefined)[] = [];
  #source: SampleSource;
  #busyUntil = 0;

  constructor(air: Air, listener: Listener) {
    this.#hear = air.listen(listener);
    this.#sampleRateHz = listener.format.sampleRateHz;
    this.#source = this.#hear(air.repeating);
    this.#listening = air.changes.subscribe((change) => {
      if (this.#waiting.push(change) > MOST_WAITING) this.#waiting.shift();
    });
  }

  read(start: number, into: Float32Array): void {
    if (this.#waiting.length > 0 && start >= this.#busyUntil) {
      const transmission = this.#waiting.shift();
      this.#source = this.#hear(transmission, start);
      const sent = transmission?.source;
      this.#busyUntil = sent ? start + (sent.sampleCount / sent.format.sampleRateHz + TAIL_S) * this.#sampleRateHz : 0;
    }
    this.#source.read(start, into);
  }

  close(): void {
    this.#listening.unsubscribe();
  }
}
