import type { Bench } from "../bench/bench.js";
import { eventsOf } from "../bench/capture-events.js";
import type { AppliedTuning, CallOptions, Digitizer, Gap, StreamEvent, Trigger, Tuning } from "../bench/device.js";
import { tooLong } from "../bench/tuning.js";
import type { SignalFormat } from "../dsp/signal.js";
import { BenchError } from "../errors.js";
import type { SigmfPaths } from "../formats/sigmf/names.js";
import type { SigmfNotes } from "../formats/sigmf/notes.js";
import { SigmfWriter } from "../formats/sigmf/stream-writer.js";

interface RecordRequest {
  readonly out: string;
  readonly tuning: Tuning;
  /** Lost samples included. With no length at all, a stream runs until the signal is aborted. */
  readonly sampleCount?: number;
  readonly durationS?: number;
  readonly trigger: Trigger;
  readonly triggerTimeoutMs?: number;
  /** Without it, a block is taken if it fits in the device's memory. */
  readonly stream?: boolean;
  readonly notes?: SigmfNotes;
}

interface RecordOptions extends CallOptions {
  readonly progress?: (doneSamples: number, totalSamples: number) => void;
}

export interface RecordResult extends SigmfPaths, SignalFormat {
  /** Samples in the file. */
  readonly sampleCount: number;
  readonly gaps: readonly Gap[];
  readonly lostSamples: number;
  readonly clippedSamples: number;
  readonly gainDb: number;
  readonly streamed: boolean;
  readonly emulated: boolean;
}

/** Events that may wait for the disk before the device is held back. */
const MOST_QUEUED = 16;

/** Stores events in order. The file is made at the first, so that a capture that never begins replaces nothing. */
class Recorder {
  readonly gaps: { firstSample: number; missingSamples: number }[] = [];
  clippedSamples = 0;
  lostSamples = 0;
  writer: SigmfWriter | undefined;

  constructor(
    readonly out: string,
    readonly format: SignalFormat,
    readonly notes: SigmfNotes,
    readonly stored: (sampleCount: number) => void,
  ) {}

  async store(event: StreamEvent): Promise<void> {
    this.writer ??= await SigmfWriter.create(this.out, this.format, this.notes);
    if (event.kind === "gap") {
      const { firstSample, missingSamples } = event;
      const last = this.gaps.at(-1);
      if (last && last.firstSample + last.missingSamples === firstSample) last.missingSamples += missingSamples;
      else this.gaps.push({ firstSample, missingSamples });
      this.lostSamples += missingSamples;
      this.writer.gap(missingSamples);
    } else {
      await this.writer.write(
        event.codes && event.codes.encoding === this.notes.encoding ? event.codes.bytes : event.samples,
      );
      event.codes?.release?.();
      this.clippedSamples += event.clippedSamples;
    }
    this.stored(this.writer.sampleCount + this.lostSamples);
  }
}

async function recordBlock(
  digitizer: Digitizer,
  request: RecordRequest,
  sampleCount: number,
  recorder: Recorder,
  options: CallOptions,
): Promise<void> {
  const armed = await digitizer.arm(
    { sampleCount, trigger: request.trigger, timeoutMs: request.triggerTimeoutMs },
    options,
  );
  try {
    for await (const event of armed.pieces?.(options) ?? eventsOf(await armed.collect(options)))
      await recorder.store(event);
  } catch (error) {
    await Promise.allSettled([armed.cancel()]);
    throw error;
  }
}

/** What has arrived when the stream ends, for whatever reason, is still stored. */
async function recordStream(
  digitizer: Digitizer,
  sampleCount: number | undefined,
  recorder: Recorder,
  { signal }: CallOptions,
): Promise<void> {
  signal?.throwIfAborted();
  const queued: Promise<void>[] = [];
  let stop = (_error?: unknown): void => {};
  const ended = new Promise<unknown>((resolve) => {
    stop = resolve;
  });
  const abort = (): void => stop(signal?.reason);
  signal?.addEventListener("abort", abort);
  const ready = async (): Promise<void> => queued.at(-MOST_QUEUED);
  const subscription = digitizer.stream?.({ sampleCount, ready }).subscribe({
    next(event) {
      const stored = (queued.at(-1) ?? Promise.resolve()).then(() => recorder.store(event));
      stored.catch(stop);
      if (queued.push(stored) > MOST_QUEUED) queued.shift();
    },
    error: stop,
    complete: stop,
  });
  const failure = await ended;
  subscription?.unsubscribe();
  signal?.removeEventListener("abort", abort);
  await queued.at(-1);
  if (failure !== undefined) throw failure;
}

function mustStream(
  digitizer: Digitizer,
  request: RecordRequest,
  sampleCount: number | undefined,
  applied: AppliedTuning,
): boolean {
  const { address } = digitizer.info;
  const able = digitizer.stream !== undefined && request.trigger.kind === "immediate";
  if (!request.stream && sampleCount !== undefined) {
    if (sampleCount <= applied.memorySamples) return false;
    if (!able) throw tooLong(`The digitizer of ${address}`, "capture", sampleCount, applied.memorySamples);
  }
  if (able) return true;
  const message = digitizer.stream ? "A stream starts at once, and takes no trigger." : `${address} cannot stream.`;
  throw new BenchError("usage.not-capable", {
    message,
    hint: `Take a block of up to ${applied.memorySamples} samples.`,
  });
}

/**
 * Records from the digitizer as SigMF. If it fails once the file is begun, the failure is returned beside the result,
 * and what was stored stays readable and is marked as unfinished.
 */
export async function record(
  bench: Bench,
  request: RecordRequest,
  { signal, progress }: RecordOptions = {},
): Promise<{ result: RecordResult; failure?: unknown }> {
  const digitizer = bench.digitizer();
  const applied = await digitizer.configure(request.tuning, { signal });
  const { format, gainDb } = applied;
  const { vendor, model, serialNumber } = digitizer.info;
  const { durationS } = request;
  const wanted =
    durationS === undefined ? request.sampleCount : Math.max(Math.round(durationS * format.sampleRateHz), 1);
  const streamed = mustStream(digitizer, request, wanted, applied);
  const notes: SigmfNotes = {
    ...request.notes,
    encoding: applied.converterBits > 16 ? "f32_le" : "i16_le",
    emulated: bench.emulated,
    hardware: `${vendor} ${model}, serial number ${serialNumber}`,
    startedAt: new Date(),
    fields: { gain_db: gainDb, converter_bits: applied.converterBits },
  };
  const recorder = new Recorder(request.out, format, notes, (done) => progress?.(done, wanted ?? done));
  let failure: unknown;
  try {
    if (streamed) await recordStream(digitizer, wanted, recorder, { signal });
    else await recordBlock(digitizer, request, wanted as number, recorder, { signal });
  } catch (error) {
    failure = error;
  }
  const { writer, gaps, lostSamples, clippedSamples } = recorder;
  if (!writer)
    throw failure ?? new BenchError("device.no-samples", { message: `${digitizer.info.address} sent no samples.` });
  // Being stopped is how a stream of no set length ends.
  if (failure === undefined || (wanted === undefined && failure === signal?.reason)) {
    await writer.close({ fields: { clipped_samples: clippedSamples } }).catch((error) => {
      failure = error;
    });
  } else await writer.abandon();
  const { sampleCount, paths } = writer;
  const { emulated } = bench;
  return {
    result: { ...paths, sampleCount, gaps, lostSamples, clippedSamples, ...format, gainDb, streamed, emulated },
    failure,
  };
}
