import { bandOfLines, impulseResponseOf } from "../../dsp/impulse-response.js";
import { type Band, powersOf } from "../../dsp/signal.js";
import { indexOfMax, median } from "../../dsp/statistics.js";
import { BenchError } from "../../errors.js";
import { dw1000Responses, readDw1000Log } from "../../formats/dw1000.js";
import { KIND_NAMES, type LocatedFile } from "../../formats/file-kind.js";
import { readResponsesCsv } from "../../formats/response-csv.js";
import type { ResponseSet } from "../../formats/responses.js";
import { readResponsesSigmf } from "../../formats/sigmf/responses.js";
import type { RecordingOptions } from "../../formats/stored-samples.js";
import { readTouchstone, sParameterOf } from "../../formats/touchstone/read.js";
import { NOTE_VERSION } from "../../formats/touchstone/write.js";
import { causalStartS } from "./delay-window.js";
import { evenSweep } from "./even-sweep.js";

export interface ResponseFileOptions extends RecordingOptions {
  /** Of a Touchstone file: the ports, from 1, as in S21, which is the default. */
  readonly sParameter?: readonly [to: number, from: number];
  /** Of a Touchstone file: the frequencies to use. */
  readonly band?: Band;
}

/** An impulse response is mostly empty; a recorded signal is not. */
const LEAST_PEAK_TO_MEDIAN = 30;

function sweepResponses(path: string, { sParameter: [to, from] = [2, 1], band }: ResponseFileOptions): ResponseSet {
  const file = readTouchstone(path);
  const { portCount, note, frequenciesHz } = file;
  if (Number(note.format_version) > NOTE_VERSION) {
    throw new BenchError("input.newer-version", {
      message: `${path} has a uwbench comment of format_version ${note.format_version}; this uwbench reads ${NOTE_VERSION}.`,
      hint: "Update uwbench.",
    });
  }
  if (Math.max(to, from) > portCount) {
    throw new BenchError("input.bad-selection", {
      message: `${path} has ${portCount} port${portCount === 1 ? "" : "s"}, so it has no S${to}${from}.`,
      hint: "Choose another with --s-parameter, such as S11.",
    });
  }
  const wanted = (point: number): boolean =>
    !band || (frequenciesHz[point] >= band.lowHz && frequenciesHz[point] <= band.highHz);
  const sweep = {
    frequenciesHz: frequenciesHz.filter((_, point) => wanted(point)),
    s21: sParameterOf(file, to, from).filter((_, i) => wanted(i >> 1)),
  };
  const { lines, notices } = evenSweep(sweep, band ? `${path}, within --band,` : path);
  return {
    responses: [impulseResponseOf(lines, causalStartS(lines))],
    band: bandOfLines(lines),
    delayReference: note.delay_reference === "relative" ? "relative" : "absolute",
    pulseShaped: false,
    calibrated: note.calibrated === "true",
    emulated: note.emulated === undefined ? undefined : note.emulated === "true",
    notices: [...file.notices, ...notices],
  };
}

/** The impulse responses in a Touchstone file, a DW1000 log, or a SigMF or CSV file that `sound` saved. */
export async function openResponses(file: LocatedFile, options: ResponseFileOptions = {}): Promise<ResponseSet> {
  const { kind, path } = file;
  if (kind === "touchstone") return sweepResponses(path, options);
  if (kind === "dw1000") return dw1000Responses(readDw1000Log(path), options.centerHz);
  if (kind === "response-csv") return readResponsesCsv(path);
  const set = kind === "sigmf" || kind === "sigmf-archive" ? await readResponsesSigmf(file, options) : undefined;
  const powers = set && powersOf(set.responses[0].taps);
  if (set && powers && powers[indexOfMax(powers)] > LEAST_PEAK_TO_MEDIAN * median(powers)) return set;
  throw new BenchError("input.wrong-kind", {
    message: `${path} is ${KIND_NAMES[kind]}, and holds no impulse response.`,
    hint: "Give a Touchstone file, a DW1000 log or what uwbench sound saved. For a recording of the probe, use sound --recording.",
  });
}
