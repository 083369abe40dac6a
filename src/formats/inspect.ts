import { setImmediate } from "node:timers/promises";
import { peakOf, sumOfSquares, widthOf } from "../dsp/signal.js";
import { BLOCK_SAMPLES } from "../dsp/source.js";
import { mean } from "../dsp/statistics.js";
import { DW1000_TAP_RATE_HZ, readDw1000Log } from "./dw1000.js";
import { locateFile } from "./file-kind.js";
import { openStoredSamples } from "./open-recording.js";
import { type Provenance, provenanceOf } from "./provenance.js";
import type { ProbeNote, WaveformNote } from "./recording.js";
import { readResponsesCsv } from "./response-csv.js";
import { noticesOf, type RecordingOptions, type StoredSamples } from "./stored-samples.js";
import { readTouchstone, sParameterOf } from "./touchstone/read.js";

interface Inspected extends Provenance {
  readonly path: string;
  readonly notices: readonly string[];
}

/** A real number, or [re, im]. */
type Value = number | number[];

export interface RecordingSummary extends Inspected {
  readonly format: StoredSamples["format"];
  readonly sampleCount: number;
  /** Null, as are the next two, if the file does not say. */
  readonly sampleRateHz: number | null;
  readonly centerHz: number | null;
  readonly durationS: number | null;
  readonly complex: boolean;
  readonly unit: StoredSamples["unit"];
  readonly channels: readonly { name?: string; rms: number; peak: number; first?: Value; last?: Value }[];
  readonly segments: StoredSamples["runs"];
  readonly responseCount?: number;
  readonly waveform?: WaveformNote;
  readonly probe?: ProbeNote;
  readonly details: StoredSamples["details"];
}

export interface SweepSummary extends Inspected {
  readonly format: "touchstone";
  readonly version: number;
  readonly portCount: number;
  readonly parameter: string;
  readonly notation: string;
  readonly referencesOhms: readonly number[];
  readonly pointCount: number;
  readonly startHz: number;
  readonly stopHz: number;
  readonly evenSteps: boolean;
  readonly hasNoiseData: boolean;
  /** Null for one port. */
  readonly s21Rms: number | null;
  /** Those of the first four ports. */
  readonly sParameters: readonly { name: string; rms: number; first: Value; last: Value }[];
}

export interface ResponsesSummary extends Inspected {
  readonly format: "dw1000" | "response-csv";
  readonly responseCount: number;
  readonly tapCount: number;
  readonly sampleRateHz: number;
  readonly centerHz: number | null;
  readonly failedReceptions?: number;
  readonly meanFirstPathIndex?: number;
  readonly meanReceivedDbm?: number;
}

export type FileSummary = RecordingSummary | SweepSummary | ResponsesSummary;

async function channelSummary(
  stored: StoredSamples,
  channel: number,
  options: RecordingOptions,
): Promise<RecordingSummary["channels"][number]> {
  const { sampleCount, channelCount } = stored;
  const width = widthOf(stored);
  const buffer = new Float32Array(Math.min(8 * BLOCK_SAMPLES, sampleCount) * width);
  const valueAt = (at: number): Value => (stored.complex ? [buffer[at], buffer[at + 1]] : buffer[at]);
  let [energy, peak] = [0, 0];
  let first: Value | undefined;
  let last: Value | undefined;
  for (let start = 0; start < sampleCount; start += buffer.length / width) {
    const block = buffer.subarray(0, (sampleCount - start) * width);
    stored.read(channel, start, block);
    energy += sumOfSquares(block);
    peak = Math.max(peak, peakOf(block));
    first ??= valueAt(0);
    last = valueAt(block.length - width);
    options.onProgress?.((channel + start / sampleCount) / channelCount);
    await setImmediate(undefined, { signal: options.signal });
  }
  const name = stored.channelNames?.[channel] || undefined;
  return { name, rms: Math.sqrt(energy / Math.max(sampleCount, 1)), peak, first, last };
}

async function recordingSummary(stored: StoredSamples, options: RecordingOptions): Promise<RecordingSummary> {
  const { format, path, sampleCount, complex, unit, runs, waveform, probe, details } = stored;
  const channels = [];
  for (let channel = 0; channel < stored.channelCount; channel++)
    channels.push(await channelSummary(stored, channel, options));
  const sampleRateHz = options.sampleRateHz ?? stored.sampleRateHz ?? null;
  const noRate =
    sampleRateHz === null ? [`${path} does not say its sample rate; other commands need --sample-rate.`] : [];
  return {
    ...{ format, path, sampleCount, sampleRateHz, complex, unit, channels, waveform, probe, details },
    centerHz: complex ? (options.centerHz ?? runs.at(0)?.centerHz ?? null) : null,
    durationS: sampleRateHz && sampleCount / sampleRateHz,
    segments: runs,
    responseCount: stored.responseCount,
    ...provenanceOf(stored.emulated),
    notices: [...noticesOf(stored, { ...options, channel: 0 }), ...noRate],
  };
}

function sweepSummary(path: string): SweepSummary {
  const sweep = readTouchstone(path);
  const { version, portCount, parameter, notation, referencesOhms, frequenciesHz, hasNoiseData, notices } = sweep;
  const pointCount = frequenciesHz.length;
  const [startHz, stopHz] = [frequenciesHz[0], frequenciesHz[pointCount - 1]];
  const stepHz = (stopHz - startHz) / Math.max(pointCount - 1, 1);
  const ports = [1, 2, 3, 4].slice(0, portCount);
  const sParameters = ports.flatMap((from) =>
    ports.map((to) => {
      const values = sParameterOf(sweep, to, from);
      const rms = Math.sqrt(sumOfSquares(values) / pointCount);
      return { name: `S${to}${from}`, rms, first: [...values.subarray(0, 2)], last: [...values.subarray(-2)] };
    }),
  );
  return {
    format: "touchstone",
    ...{ path, version, portCount, parameter, notation, referencesOhms, pointCount, startHz, stopHz, hasNoiseData },
    evenSteps: frequenciesHz.every(
      (frequencyHz, point) => Math.abs(frequencyHz - startHz - point * stepHz) <= 0.02 * stepHz,
    ),
    s21Rms: sParameters.find(({ name }) => name === "S21")?.rms ?? null,
    sParameters,
    ...provenanceOf(sweep.labels.emulated),
    notices,
  };
}

function logSummary(path: string): ResponsesSummary {
  const { records, centerHz = null, failedReceptions, notices } = readDw1000Log(path);
  const levelsDbm = records.flatMap(({ receivedDbm }) => receivedDbm ?? []);
  return {
    format: "dw1000",
    path,
    responseCount: records.length,
    tapCount: records[0].taps.length / 2,
    sampleRateHz: DW1000_TAP_RATE_HZ,
    centerHz,
    failedReceptions,
    meanFirstPathIndex: mean(records.map(({ firstPathIndex }) => firstPathIndex)),
    meanReceivedDbm: levelsDbm.length > 0 ? mean(levelsDbm) : undefined,
    ...provenanceOf(false),
    notices,
  };
}

function tableSummary(path: string): ResponsesSummary {
  const { responses, emulated, notices } = readResponsesCsv(path);
  const [{ taps, sampleRateHz, centerHz }] = responses;
  return {
    format: "response-csv",
    path,
    responseCount: responses.length,
    tapCount: taps.length / 2,
    sampleRateHz,
    centerHz,
    ...provenanceOf(emulated),
    notices,
  };
}

/** Reads the whole of any file that uwbench knows, and says what it holds. */
export async function inspectFile(name: string, options: RecordingOptions = {}): Promise<FileSummary> {
  const file = locateFile(name);
  const summarize = { touchstone: sweepSummary, dw1000: logSummary, "response-csv": tableSummary }[file.kind as string];
  if (summarize && !options.datatype) return summarize(file.path);
  const stored = await openStoredSamples(file, { ...options, checksum: options.checksum ?? "always" });
  try {
    return await recordingSummary(stored, options);
  } finally {
    stored.close();
  }
}
