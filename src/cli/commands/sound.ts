import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import type { Band } from "../../dsp/signal.js";
import { BenchError } from "../../errors.js";
import { saveResponses } from "../../formats/save-responses.js";
import { sigmfBaseOf } from "../../formats/sigmf/names.js";
import { checkWritable } from "../../formats/whole-file.js";
import { DEEPEST_THRESHOLD_DB } from "../../measure/sounding/delay-profile.js";
import { FEWEST_POINTS } from "../../measure/sounding/even-sweep.js";
import { openCalibration, soundFile } from "../../measure/sounding/from-file.js";
import { soundRecording } from "../../measure/sounding/from-recording.js";
import { soundLive } from "../../measure/sounding/live.js";
import type { Sounding, SoundingOptions } from "../../measure/sounding/sounding.js";
import { frequencyBand, quantity, repeatable, wholeNumber } from "../arguments.js";
import { addBenchOptions, type BenchOptions, withBench } from "../bench-options.js";
import { type Context, type Outcome, runs } from "../command.js";
import { addExamples, underHeading } from "../help.js";
import { addProbeOptions, type ProbeOptions, probeSettingsFrom } from "../probe-options.js";
import {
  addRecordingOptions,
  openRecordingFrom,
  type RecordingFlags,
  recordingOptionsFrom,
} from "../recording-options.js";
import { addReportOption, type ReportFlags, withReport } from "../report-option.js";
import { addSceneOptions, type SceneFlags, sceneSettingsFrom } from "../scene-options.js";
import { formatSounding } from "../sound-text.js";

interface Options extends ReportFlags, BenchOptions, SceneFlags, ProbeOptions, RecordingFlags {
  readonly recording?: string;
  readonly from?: string;
  readonly band?: Band;
  readonly points?: number;
  readonly out?: readonly string[];
  readonly threshold?: number;
  readonly delayProfile?: boolean;
  readonly repeat?: number;
  readonly interval?: number;
  readonly snr?: number;
  readonly calibration?: string;
  readonly through?: boolean;
  readonly throughLoss?: number;
  readonly throughDelay?: number;
  readonly synchronized?: boolean;
  readonly sParameter?: [number, number];
}

type Name = keyof Options;

const LIVE: readonly Name[] = [
  "device",
  "tx",
  "rx",
  "bench",
  "transmit",
  "requireHardware",
  "channel",
  "interferer",
  "ppm",
  "impair",
  "snr",
  "points",
  "repeat",
  "interval",
];
const PROBE: readonly Name[] = ["probeCenter", "probeBandwidth", "maxDelay", "periods"];
const FILE: readonly Name[] = ["sampleRate", "center", "datatype", "inputChannel", "member", "ignoreChecksum"];

/** An option that would have no effect is refused, so that nobody believes it had one. */
function checkOptions(options: Options): void {
  const given = (name: Name): boolean => options[name] !== undefined;
  const refuse = (names: readonly Name[], why: string): void => {
    const flag = names.find(given)?.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    if (flag)
      throw new BenchError("usage.conflict", { message: `--${flag} ${why}.`, hint: "See uwbench sound --help." });
  };
  if (given("from")) refuse(["recording", "synchronized", ...LIVE, ...PROBE], "cannot be used with --from");
  else if (given("recording")) refuse(["band", "sParameter", ...LIVE], "cannot be used with --recording");
  else refuse(["synchronized", "sParameter", ...FILE], "is for a file, given with --recording or --from");
  if (given("band")) refuse(["probeCenter"], "cannot be used with --band, which sets it");
  else refuse(["points"], "needs --band");
  if (given("points")) refuse(["maxDelay"], "cannot be used with --points, which sets it");
  if (!given("repeat")) refuse(["interval"], "needs --repeat");
  if (!options.through) refuse(["throughLoss", "throughDelay"], "needs --through");
  else
    refuse(
      given("out") ? ["calibration"] : ["through"],
      given("out") ? "cannot be used with --through" : "needs --out, to keep the calibration",
    );
}

function refuseToReplace(name: string, inputs: readonly (string | undefined)[]): void {
  const input = inputs.find((path) => path !== undefined && resolve(sigmfBaseOf(path)) === resolve(sigmfBaseOf(name)));
  if (input === undefined) return;
  throw new BenchError("usage.conflict", {
    message: `--out ${name} would replace ${input}, which is being read.`,
    hint: "Choose another name.",
  });
}

function sParameter(text: string): [number, number] {
  const [, to, from] = /^s?([1-9])([1-9])$/i.exec(text) ?? /^s?([1-9]\d?),([1-9]\d?)$/i.exec(text) ?? [];
  if (!to) throw new InvalidArgumentError("Give one such as S21, or S12,3 for ports above 9.");
  return [Number(to), Number(from)];
}

async function measure(options: Options, context: Context, shared: SoundingOptions): Promise<Sounding> {
  const { from, recording: path, band, synchronized } = options;
  const probe = probeSettingsFrom(options);
  if (from !== undefined) {
    return soundFile(from, {
      ...recordingOptionsFrom(options, context),
      ...shared,
      band,
      sParameter: options.sParameter,
    });
  }
  if (path !== undefined) {
    const recording = await openRecordingFrom(path, options, context);
    return soundRecording(recording, { ...shared, probe, synchronized }).finally(() => recording.close());
  }
  const { points: pointCount, repeat, interval: intervalS, snr: snrDb, seed } = options;
  const settings = { ...sceneSettingsFrom(options), band, pointCount, probe, repeat, intervalS, snrDb, seed };
  return withBench(options, context, (bench) => soundLive(bench, settings, shared));
}

async function sound(options: Options, context: Context): Promise<Outcome> {
  checkOptions(options);
  const { out = [], throughLoss: lossDb = 0, throughDelay: delayS = 0 } = options;
  for (const name of out) {
    refuseToReplace(name, [options.recording, options.from, options.calibration]);
    await checkWritable(name);
  }
  let soFar: (() => Sounding) | undefined;
  let failure: unknown;
  const { result, measured } = await measure(options, context, {
    thresholdDb: options.threshold,
    calibration: options.calibration === undefined ? undefined : await openCalibration(options.calibration),
    through: options.through ? { lossDb, delayS } : undefined,
    signal: context.signal,
    onProgress: (share) => context.progress(Math.floor(100 * share), 100, "steps"),
    onResponse(_response, sounding) {
      soFar = sounding;
    },
  }).catch((error) => {
    if (!soFar) throw error;
    failure = error;
    return soFar();
  });
  for (const notice of result.notices) context.notice(notice);
  const files: string[] = [];
  try {
    for (const name of out) files.push(...(await saveResponses(name, measured)));
  } catch (error) {
    failure ??= error;
  }
  const responses = result.responses.map((response) =>
    options.delayProfile ? response : { ...response, profile: undefined },
  );
  const saved = files.length > 4 ? `${files[0]} and ${files.length - 1} more files` : files.join(", ");
  const outcome = {
    json: { ...result, responses, files },
    text: formatSounding(result) + (saved && `\nSaved ${saved}`),
    failure,
  };
  return withReport(options, { kind: "sound", result }, outcome);
}

export function define(command: Command): void {
  addExamples(command, "sound --channel 4a-cm4 --out room", "sound --from room.s2p");
  command
    .option("--recording <file>", "measure from a recording of the probe")
    .option("--from <file>", "read a Touchstone file, a DW1000 log or saved responses")
    .option(
      "--band <lo:hi>",
      "sweep an analyser or step a radio over this band, or use this part of a file",
      frequencyBand,
    )
    .option("--points <n>", "frequencies across --band", wholeNumber({ min: FEWEST_POINTS, max: 65_536 }))
    .option("--out <name>", "save as SigMF, or by the ending .csv or .s2p (repeatable)", repeatable(String))
    .option(
      "--threshold <db>",
      "count power within this of the peak (default: 30; 20 for DW1000)",
      quantity("dB", { min: 3, max: DEEPEST_THRESHOLD_DB }),
    )
    .option("--delay-profile", "add each delay profile to the JSON")
    .option("--repeat <n>", "measure this many responses", wholeNumber({ min: 1, max: 100_000 }))
    .option("--interval <time>", "from one response to the next", quantity("s", { min: 0, max: 86_400 }))
    .option("--through", "the ends are joined by a cable: measure a calibration")
    .option("--through-loss <db>", "loss of that cable and its attenuator", quantity("dB", { min: -100, max: 200 }))
    .option("--through-delay <time>", "delay of that cable", quantity("s", { min: 0, max: 1e-3 }))
    .option("--calibration <file>", "remove the system's response, as measured with --through")
    .option("--synchronized", "the recording starts when the probe did, so delays are absolute")
    .option("--s-parameter <name>", "which parameter of a Touchstone file (default: S21)", sParameter);
  addProbeOptions(command);
  addBenchOptions(command);
  underHeading(command, "Emulator", () =>
    addSceneOptions(command).option(
      "--snr <db>",
      "signal over noise in each sample",
      quantity("dB", { min: -100, max: 200 }),
    ),
  );
  addReportOption(addRecordingOptions(command));
  runs(command, sound);
}
