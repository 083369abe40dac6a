import { Observable, type Subscriber } from "rxjs";
import type { StreamEvent, StreamRequest } from "../../src/bench/device.js";
import { decodeSamples } from "../../src/dsp/sample-codec.js";
import { widthOf } from "../../src/dsp/signal.js";
import { recycle } from "../wire/buffer-pool.js";
import { countClippedCodes } from "../wire/codes.js";
import { resultOf, violation } from "./replies.js";
import type { Unit } from "./unit.js";

/** Chunks that may be on their way: with the largest, 4 MiB. */
const CREDIT_CHUNKS = 16;
/** No more credit is given than the link can carry in this time, or an answer would wait too long behind it. */
const CREDIT_MS = 400;
/** When chunks stop coming, the device is asked this often where it has got to. */
const POLL_MS = 50;

/** One run of a stream. Chunks carry their first sample's index, so whatever is missing between them is a gap. */
class StreamReader {
  readonly #unit: Unit;
  readonly #subscriber: Subscriber<StreamEvent>;
  readonly #sampleCount: number;
  #nextSample = 0;
  #nextSequence = 0;
  #sequenceLimit = 0;
  #creditChunks: number;
  #wake: (() => void) | undefined;

  constructor(unit: Unit, subscriber: Subscriber<StreamEvent>, sampleCount: number) {
    this.#unit = unit;
    this.#subscriber = subscriber;
    this.#sampleCount = sampleCount;
    this.#creditChunks = unit.session.pipe.bytesPerSecond ? 2 : CREDIT_CHUNKS;
  }

  async run(ready: StreamRequest["ready"]): Promise<void> {
    const unit = this.#unit;
    const { session, role, chunkSize, sampleBytes } = unit;
    const startStream = { sampleCount: Number.isFinite(this.#sampleCount) ? this.#sampleCount : 0 };
    const captureId = await unit.order({ startStream }, "stream");
    const listening = session.unasked.subscribe(({ streamChunk, data }) => {
      if (streamChunk?.captureId === captureId) this.#accept(streamChunk.sequence, streamChunk.firstSample, data);
    });
    try {
      while (!this.#subscriber.closed && this.#nextSample < this.#sampleCount) {
        await ready?.();
        if (this.#subscriber.closed) return;
        this.#sequenceLimit = Math.max(this.#sequenceLimit, this.#nextSequence + this.#creditChunks);
        const [limitBytes, sentMs] = [chunkSize.bytes, performance.now()];
        const chunkSamples = Math.floor(limitBytes / sampleBytes);
        const streamCredit = { captureId, sequenceLimit: this.#sequenceLimit, chunkSamples };
        const { response } = await session.ask({ role, streamCredit });
        const state = resultOf(response, "streamState", unit.title, "go on streaming");
        // The answer came after every chunk that it counts, so those that have not arrived never will.
        this.#skipTo(state.nextSequence, state.nextSample);
        this.#adapt(limitBytes, performance.now() - sentMs);
        if (!this.#wantsCredit()) await this.#chunksOrPoll();
      }
    } finally {
      listening.unsubscribe();
    }
  }

  #adapt(limitBytes: number, roundTripMs: number): void {
    if (roundTripMs > CREDIT_MS) this.#creditChunks = Math.max(this.#creditChunks >> 1, 2);
    else if (roundTripMs < CREDIT_MS / 16) this.#creditChunks = Math.min(this.#creditChunks + 1, CREDIT_CHUNKS);
    if (roundTripMs > CREDIT_MS || roundTripMs < CREDIT_MS / 16) this.#unit.chunkSize.arrived(limitBytes, roundTripMs);
  }

  #wantsCredit(): boolean {
    return this.#sequenceLimit - this.#nextSequence <= this.#creditChunks / 2 || this.#nextSample >= this.#sampleCount;
  }

  #chunksOrPoll(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, POLL_MS);
      this.#wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  #skipTo(sequence: number, sample: number): void {
    if (sample > this.#sampleCount) throw violation(this.#unit.title, "it streamed more than was asked for");
    if (sequence > this.#nextSequence) this.#unit.chunkSize.lost(this.#unit.chunkSize.bytes);
    this.#nextSequence = Math.max(this.#nextSequence, sequence);
    if (sample <= this.#nextSample) return;
    const firstSample = this.#nextSample;
    this.#nextSample = sample;
    this.#subscriber.next({ kind: "gap", firstSample, missingSamples: sample - firstSample });
  }

  #accept(sequence: number, firstSample: number, bytes: Uint8Array): void {
    const { title, format, encoding, sampleBytes, capabilities } = this.#unit;
    if (sequence < this.#nextSequence) return;
    try {
      const sampleCount = bytes.length / sampleBytes;
      if (sequence >= this.#sequenceLimit) throw violation(title, "it streamed without credit");
      if (
        !Number.isInteger(sampleCount) ||
        firstSample < this.#nextSample ||
        firstSample + sampleCount > this.#sampleCount
      ) {
        throw violation(title, `its stream chunk of ${bytes.length} bytes at sample ${firstSample} is out of place`);
      }
      this.#skipTo(sequence, firstSample);
      this.#nextSequence = sequence + 1;
      this.#nextSample = firstSample + sampleCount;
      const width = widthOf(format);
      let samples: Float32Array | undefined;
      this.#subscriber.next({
        kind: "samples",
        firstSample,
        clippedSamples: countClippedCodes(bytes, encoding, width, capabilities.converterBits),
        codes: { bytes, encoding, release: () => recycle(bytes) },
        get samples() {
          samples ??= decodeSamples(bytes, encoding);
          return samples;
        },
      });
    } catch (error) {
      this.#subscriber.error(error);
    }
    if (this.#wantsCredit()) this.#wake?.();
  }
}

export function streamFrom(
  unit: Unit,
  { sampleCount = Number.POSITIVE_INFINITY, ready }: StreamRequest,
): Observable<StreamEvent> {
  return new Observable((subscriber) => {
    const { lost } = unit.session;
    // A consumer that is slow to be ready must not delay the news that the device is gone.
    const fail = (): void => subscriber.error(lost.reason);
    lost.addEventListener("abort", fail);
    new StreamReader(unit, subscriber, sampleCount).run(ready).then(
      () => subscriber.complete(),
      (error) => subscriber.error(error),
    );
    return () => {
      lost.removeEventListener("abort", fail);
      unit.stop().catch(() => {});
    };
  });
}
