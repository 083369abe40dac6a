import { BenchError } from "../errors.js";
import { openBareSamples } from "./bare-samples.js";
import { KIND_NAMES, type LocatedFile, locateFile } from "./file-kind.js";
import type { Recording } from "./recording.js";
import { readScopeText } from "./scope-text/read.js";
import { openSigmf } from "./sigmf/read.js";
import { type RecordingOptions, recordingOf, type StoredSamples } from "./stored-samples.js";

export async function openStoredSamples(file: LocatedFile, options: RecordingOptions): Promise<StoredSamples> {
  const { kind, path } = file;
  if (kind === "sigmf" || kind === "sigmf-archive") return openSigmf(file, options);
  if (options.datatype) return openBareSamples(path, options.datatype);
  if (kind === "text") return readScopeText(path, options);
  if (kind === "binary") {
    const why = /\.sigmf-data$/i.test(path) ? "has no .sigmf-meta file beside it" : `is ${KIND_NAMES.binary}`;
    throw new BenchError("input.unknown-format", {
      message: `${path} ${why}.`,
      hint: "For bare samples give --datatype (such as cf32_le or ci16_le), --sample-rate and --center.",
    });
  }
  throw new BenchError("input.wrong-kind", {
    message: `${path} is ${KIND_NAMES[kind]}, not a recording of samples.`,
    hint: "Read it with uwbench sound --from, or replay it with --channel file:PATH.",
  });
}

/** Opens SigMF, bare samples or oscilloscope text. Close it when done. */
export async function openRecording(path: string, options: RecordingOptions = {}): Promise<Recording> {
  const stored = await openStoredSamples(locateFile(path), options);
  try {
    return recordingOf(stored, options);
  } catch (error) {
    stored.close();
    throw error;
  }
}
