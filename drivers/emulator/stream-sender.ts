import { messageOf } from "../../src/errors.js";
import { wire } from "../wire/messages.js";
import type { Connection } from "./connection.js";

export interface StreamSetup {
  readonly connection: Connection;
  readonly name: { readonly session: number; readonly captureId: number };
  readonly sampleCount: number;
  /** Present if samples come by the clock, whether the host takes them or not. */
  readonly clock?: { readonly sampleRateHz: number; readonly memorySamples: number };
  /** Without data, the samples are lost. */
  chunk(first: number, most: number): { sampleCount: number; data?: Uint8Array };
}

/** How much a stream that runs by the clock can hold back. */
const BUFFER_S = 0.25;
const WAIT_MS = 5;

/** Sends a stream's chunks as far as its credit goes, one in each turn of the event loop. */
export class StreamSender {
  readonly #setup: StreamSetup;
  readonly #startMs = performance.now();
  #nextSequence = 0;
  #nextSample = 0;
  #sequenceLimit = 0;
  #chunkSamples = 0;
  #scheduled = false;
  #stopped = false;

  constructor(setup: StreamSetup) {
    this.#setup = setup;
  }

  credit(sequenceLimit: number, chunkSamples: number): wire.StreamState.$Properties {
    this.#sequenceLimit = Math.max(this.#sequenceLimit, sequenceLimit);
    this.#chunkSamples = chunkSamples;
    this.#schedule(false);
    return { nextSequence: this.#nextSequence, nextSample: this.#nextSample };
  }

  stop(): void {
    this.#stopped = true;
  }

  #schedule(wait: boolean): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    const step = (): void => {
      this.#scheduled = false;
      try {
        this.#sendOne();
      } catch (error) {
        this.stop();
        this.#setup.connection.send({ event: { kind: wire.EventKind.EVENT_KIND_LOG, text: messageOf(error) } });
      }
    };
    if (wait) setTimeout(step, WAIT_MS);
    else setImmediate(step);
  }

  /** The end of the samples that exist by now. Those that the buffer could not hold are passed over. */
  #catchUp(): number {
    const { clock, sampleCount } = this.#setup;
    if (!clock) return sampleCount;
    const made = Math.floor(((performance.now() - this.#startMs) / 1000) * clock.sampleRateHz);
    const held = Math.min(Math.ceil(BUFFER_S * clock.sampleRateHz), clock.memorySamples);
    // Half of the buffer goes at once, so that a host that is a little slow sees a few long gaps and not many short.
    if (Math.min(made, sampleCount) - this.#nextSample > held) {
      this.#nextSample = Math.min(made, sampleCount) - Math.ceil(held / 2);
    }
    return Math.min(made, sampleCount);
  }

  #sendOne(): void {
    const { connection, name, sampleCount, chunk } = this.#setup;
    if (this.#stopped || this.#nextSequence >= this.#sequenceLimit || this.#nextSample >= sampleCount) return;
    const end = this.#catchUp();
    const firstSample = this.#nextSample;
    if (end > firstSample && connection.clear) {
      const { sampleCount: count, data } = chunk(firstSample, Math.min(end - firstSample, this.#chunkSamples));
      this.#nextSample += count;
      if (data) connection.send({ streamChunk: { ...name, sequence: this.#nextSequence++, firstSample } }, data);
    }
    this.#schedule(this.#nextSample >= end || !connection.clear);
  }
}
