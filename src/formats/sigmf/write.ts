import { type FileHandle, open, rename, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { encodeSamples, type SampleEncoding } from "../../dsp/sample-codec.js";
import type { Band, SignalFormat } from "../../dsp/signal.js";
import { blocksOf, type SampleSource } from "../../dsp/source.js";
import { BenchError, fileError } from "../../errors.js";
import { bytesPerSample, datatypeName } from "../binary-samples.js";
import type { ProbeNote, WaveformNote } from "../recording.js";
import { MAX_DOCUMENT_BYTES } from "../text.js";
import { draftPathOf, makeFolderFor, writeWholeFile } from "../whole-file.js";
import { EXTENSION, SIGMF_VERSION, type SigmfPaths, sigmfPathsOf } from "./names.js";

export interface Annotation {
  readonly firstSample: number;
  readonly sampleCount: number;
  readonly label?: string;
  readonly comment?: string;
  readonly band?: Band;
}

type Fields = Readonly<Record<string, unknown>>;

/** What a recording says besides its format. */
export interface SigmfNotes {
  /** Default `f32_le`. */
  readonly encoding?: SampleEncoding;
  readonly emulated?: boolean;
  readonly waveform?: WaveformNote;
  readonly probe?: ProbeNote;
  readonly annotations?: readonly Annotation[];
  readonly description?: string;
  /** The device that recorded it. */
  readonly hardware?: string;
  readonly startedAt?: Date;
  /** Further global fields of our extension, in snake case and without `uwbench:`. */
  readonly fields?: Fields;
}

/** A capture after the first sample, or the first one with fields of our extension. */
export interface CaptureNote {
  readonly firstSample: number;
  /** Its index had no sample been lost. */
  readonly globalIndex?: number;
  readonly fields?: Fields;
}

const { version } = createRequire(import.meta.url)("#package") as { version: string };
const WRITE_BLOCK_SAMPLES = 2 ** 17;

const prefixed = (fields: Fields = {}): Fields =>
  Object.fromEntries(Object.entries(fields).map(([key, value]) => [`${EXTENSION.name}:${key}`, value]));

function captureLine(format: SignalFormat, capture: CaptureNote, startedAt?: Date): string {
  return `\n    ${JSON.stringify({
    "core:sample_start": capture.firstSample,
    "core:global_index": capture.globalIndex,
    "core:frequency": format.complex ? format.centerHz : undefined,
    "core:datetime": startedAt?.toISOString(),
    ...prefixed(capture.fields),
  })}`;
}

/** Captures come last in the metadata, so that one can be added by writing over this ending. */
const ENDING = "\n  ]\n}\n";

function metadataText(format: SignalFormat, notes: SigmfNotes, captures: readonly CaptureNote[]): string {
  const { encoding = "f32_le", emulated, waveform, probe } = notes;
  const global = {
    "core:datatype": datatypeName({ complex: format.complex, encoding }),
    "core:sample_rate": format.sampleRateHz,
    "core:version": SIGMF_VERSION,
    "core:description": notes.description,
    "core:hw": notes.hardware,
    "core:recorder": `uwbench ${version}`,
    "core:extensions": [EXTENSION],
    ...prefixed({
      emulated,
      waveform: waveform && { phy: waveform.phy, parameters: waveform.parameters, time_scale: waveform.timeScale },
      probe: probe && {
        center_hz: probe.centerHz,
        bandwidth_hz: probe.bandwidthHz,
        length: probe.length,
        period_count: probe.periodCount,
      },
      ...notes.fields,
    }),
  };
  const annotations = (notes.annotations ?? [])
    .toSorted((a, b) => a.firstSample - b.firstSample)
    .map(({ firstSample, sampleCount, label, comment, band }) => ({
      "core:sample_start": firstSample,
      "core:sample_count": sampleCount,
      "core:label": label,
      "core:comment": comment,
      "core:freq_lower_edge": band?.lowHz,
      "core:freq_upper_edge": band?.highHz,
    }));
  const lines = captures.map((capture, index) => captureLine(format, capture, index ? undefined : notes.startedAt));
  return `${JSON.stringify({ global, annotations }, null, 2).slice(0, -2)},\n  "captures": [${lines.join(",")}${ENDING}`;
}

function bytesOf(samples: Float32Array, encoding: SampleEncoding = "f32_le"): Uint8Array {
  if (encoding !== "f32_le") return encodeSamples(samples, encoding);
  return new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength);
}

async function writeAll(file: FileHandle, bytes: Uint8Array, position: number): Promise<void> {
  for (let at = 0; at < bytes.length; ) {
    at += (await file.write(bytes, at, bytes.length - at, position + at)).bytesWritten;
  }
}

function checkMetadataSize(byteCount: number, metaPath: string): void {
  if (byteCount <= MAX_DOCUMENT_BYTES) return;
  throw new BenchError("output.too-large", {
    message: `${metaPath} would pass ${MAX_DOCUMENT_BYTES / 2 ** 20} MiB: it has too many gaps or captures to list.`,
    hint: "Record less at a time; if samples are being lost, lower the rate or use a faster disk.",
  });
}

/** Writes a whole recording. Its files appear only once they are complete; until then an older one stays as it was. */
export async function writeSigmf(
  name: string,
  source: SampleSource,
  notes: SigmfNotes & { readonly captures?: readonly CaptureNote[] } = {},
  { signal }: { readonly signal?: AbortSignal } = {},
): Promise<SigmfPaths> {
  const { metaPath, dataPath } = sigmfPathsOf(name);
  const [metaDraft, dataDraft] = [metaPath, dataPath].map(draftPathOf);
  const text = metadataText(source.format, notes, notes.captures ?? [{ firstSample: 0 }]);
  checkMetadataSize(Buffer.byteLength(text), metaPath);
  function* blocks(): Generator<Uint8Array> {
    for (const block of blocksOf(source, WRITE_BLOCK_SAMPLES)) yield bytesOf(block, notes.encoding);
  }
  try {
    await makeFolderFor(dataPath);
    await writeFile(dataDraft, blocks(), { signal });
    await writeFile(metaDraft, text, { signal });
    // Old metadata must never describe the new samples.
    await rm(metaPath, { force: true });
    await rename(dataDraft, dataPath);
    await rename(metaDraft, metaPath);
    return { metaPath, dataPath };
  } catch (error) {
    await Promise.allSettled([metaDraft, dataDraft].map((draft) => rm(draft, { force: true })));
    signal?.throwIfAborted();
    throw fileError("write", dataPath, error);
  }
}

/** Blanks kept after the metadata, so that a full disk cannot tear the entry of a gap. */
const RESERVE = Buffer.alloc(4096, " ");

/**
 * Writes a stream of any length. At every moment the two files are a valid recording, marked `uwbench:complete: false`
 * until `close`. A gap reaches the metadata before the samples that follow it, so none is ever joined over.
 * Await each call before the next.
 */
export class SigmfWriter {
  readonly paths: SigmfPaths;
  readonly #format: SignalFormat;
  readonly #notes: SigmfNotes;
  readonly #data: FileHandle;
  readonly #meta: FileHandle;
  readonly #sampleBytes: number;
  readonly #captures: CaptureNote[] = [{ firstSample: 0, globalIndex: 0 }];
  #dataBytes = 0;
  #endingAt: number;
  #metaBytes: number;
  #lostSamples = 0;
  #gapPending = false;
  #closed = false;

  private constructor(
    files: { paths: SigmfPaths; data: FileHandle; meta: FileHandle; metaBytes: number },
    format: SignalFormat,
    notes: SigmfNotes,
  ) {
    this.paths = files.paths;
    this.#data = files.data;
    this.#meta = files.meta;
    this.#metaBytes = files.metaBytes;
    this.#endingAt = files.metaBytes - ENDING.length;
    this.#format = format;
    this.#notes = notes;
    this.#sampleBytes = bytesPerSample({ complex: format.complex, encoding: notes.encoding ?? "f32_le" });
  }

  /** Replaces any recording of that name. */
  static async create(name: string, format: SignalFormat, notes: SigmfNotes = {}): Promise<SigmfWriter> {
    const paths = sigmfPathsOf(name);
    const unfinished = { ...notes, fields: { ...notes.fields, complete: false } };
    const text = metadataText(format, unfinished, [{ firstSample: 0, globalIndex: 0 }]);
    let data: FileHandle | undefined;
    try {
      await makeFolderFor(paths.dataPath);
      await rm(paths.metaPath, { force: true });
      data = await open(paths.dataPath, "w");
      await writeWholeFile(paths.metaPath, text);
      const meta = await open(paths.metaPath, "r+");
      return new SigmfWriter({ paths, data, meta, metaBytes: Buffer.byteLength(text) }, format, notes);
    } catch (error) {
      await data?.close();
      throw fileError("write", paths.dataPath, error);
    }
  }

  /** Samples on disk; lost ones are not counted. */
  get sampleCount(): number {
    return Math.floor(this.#dataBytes / this.#sampleBytes);
  }

  /** Appends floats, or bytes that are in the recording's encoding already. Large pieces are fastest. */
  async write(samples: Float32Array | Uint8Array): Promise<void> {
    if (samples.length === 0) return;
    const bytes = samples instanceof Float32Array ? bytesOf(samples, this.#notes.encoding) : samples;
    try {
      await this.#recordGap();
      for (let at = 0; at < bytes.length; ) {
        const { bytesWritten } = await this.#data.write(bytes, at, bytes.length - at, this.#dataBytes);
        at += bytesWritten;
        this.#dataBytes += bytesWritten;
      }
    } catch (error) {
      throw fileError("write", this.paths.dataPath, error);
    }
  }

  /** Says that samples were lost at this point. */
  gap(missingSamples: number): void {
    this.#lostSamples += missingSamples;
    this.#gapPending ||= missingSamples > 0;
  }

  async #recordGap(): Promise<void> {
    if (!this.#gapPending) return;
    const capture = { firstSample: this.sampleCount, globalIndex: this.sampleCount + this.#lostSamples };
    const entry = Buffer.from(`,${captureLine(this.#format, capture)}${ENDING}`);
    if (this.#endingAt + entry.length > this.#metaBytes) {
      checkMetadataSize(this.#metaBytes + 2 * RESERVE.length, this.paths.metaPath);
      await writeAll(this.#meta, RESERVE, this.#metaBytes);
      this.#metaBytes += RESERVE.length;
    }
    await writeAll(this.#meta, entry, this.#endingAt);
    this.#endingAt += entry.length - ENDING.length;
    this.#captures.push(capture);
    this.#gapPending = false;
  }

  /** Finishes the recording. `notes` adds what was only known at the end. */
  async close(notes: Pick<SigmfNotes, "annotations" | "fields"> = {}): Promise<SigmfPaths> {
    if (this.#closed) return this.paths;
    try {
      await this.#recordGap();
    } catch (error) {
      throw fileError("write", this.paths.metaPath, error);
    } finally {
      await this.abandon();
    }
    const all = { ...this.#notes, ...notes, fields: { ...this.#notes.fields, ...notes.fields, complete: true } };
    await writeWholeFile(this.paths.metaPath, metadataText(this.#format, all, this.#captures));
    return this.paths;
  }

  /** After a failure: keeps the whole samples written so far, marked as unfinished. It does not fail. */
  async abandon(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await this.#data.truncate(this.sampleCount * this.#sampleBytes).catch(() => {});
    await Promise.allSettled([this.#data.close(), this.#meta.close()]);
  }
}
