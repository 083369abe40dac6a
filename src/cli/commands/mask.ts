import type { Command } from "commander";
import type { Tuning } from "../../bench/device.js";
import { Random } from "../../dsp/random.js";
import { type Band, bandAround, centerOf, widthHzOf } from "../../dsp/signal.js";
import { BenchError } from "../../errors.js";
import { loadMask } from "../../measure/mask/mask-file.js";
import { type EmissionMask, FCC_INDOOR, withNotches } from "../../measure/mask/masks.js";
import {
  checkLive,
  checkRecording,
  type MeasuredMaskResult,
  type MeasuredOptions,
  UNCALIBRATED_NOTICE,
} from "../../measure/mask/measured.js";
import { checkWaveform, MASK_PAYLOAD_BYTES } from "../../measure/mask/waveform.js";
import { MAX_PAYLOAD_BYTES } from "../../phy/packet.js";
import { openModem } from "../../phy/registry.js";
import { frequencyBand, quantity, wholeNumber } from "../arguments.js";
import { addBenchOptions, type BenchOptions, withBench } from "../bench-options.js";
import { type Context, runs } from "../command.js";
import { addExamples } from "../help.js";
import { addMaskOptions, type MaskFlags } from "../mask-options.js";
import { describeMaskResult } from "../mask-text.js";
import { addRecordingOptions, openRecordingFrom, type RecordingFlags } from "../recording-options.js";
import { addReportOption, type ReportFlags, withReport } from "../report-option.js";
import { addWaveformOptions, type WaveformFlags, waveformChoiceFrom } from "../waveform-options.js";

interface Flags extends ReportFlags, MaskFlags, RecordingFlags, WaveformFlags, BenchOptions {
  readonly fullScaleDbm?: number;
  readonly cableLoss?: number;
  readonly antennaGain?: number;
  readonly distance?: number;
  readonly raw?: boolean;
  readonly payloadBytes?: number;
  readonly band?: Band;
  readonly duration?: number;
}

const BENCH_FLAGS = ["device", "tx", "rx", "bench", "transmit", "requireHardware", "band", "duration"] as const;
const WAVEFORM_FLAGS = ["phy", "preset", "set", "timeScale", "payloadBytes"] as const;
const FILE_FLAGS = ["datatype", "inputChannel", "member", "ignoreChecksum"] as const;

function refuseFlags(flags: Flags, names: readonly (keyof Flags)[], reason: string): void {
  const stray = names.find((name) => flags[name] !== undefined);
  if (stray === undefined) return;
  const option = `--${stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  throw new BenchError("usage.conflict", { message: `${option} has no effect on ${reason}.`, hint: "Leave it out." });
}

async function maskFrom(flags: Flags, fallback = FCC_INDOOR.name): Promise<EmissionMask> {
  return withNotches(await loadMask(flags.mask ?? fallback), flags.notch ?? []);
}

function optionsFrom(flags: Flags, context: Context): MeasuredOptions {
  return {
    fullScaleDbm: flags.fullScaleDbm,
    cableLossDb: flags.cableLoss,
    antennaGainDbi: flags.antennaGain,
    distanceM: flags.distance,
    raw: flags.raw,
    signal: context.signal,
    onProgress: (done, total) => context.progress(done, total, "samples"),
  };
}

async function ofFile(path: string, flags: Flags, context: Context): Promise<MeasuredMaskResult> {
  refuseFlags(flags, [...BENCH_FLAGS, ...WAVEFORM_FLAGS], "a recording");
  const mask = await maskFrom(flags);
  const recording = await openRecordingFrom(path, flags, context);
  try {
    return await checkRecording(recording, mask, optionsFrom(flags, context));
  } finally {
    recording.close();
  }
}

async function ofWaveform(flags: Flags, context: Context): Promise<MeasuredMaskResult> {
  refuseFlags(flags, [...FILE_FLAGS, "sampleRate", "center", "distance"], "a waveform that is not sent");
  const { fullScaleDbm, cableLoss = 0, antennaGain = 0, payloadBytes } = flags;
  const eirpDbm = (fullScaleDbm ?? 0) - cableLoss + antennaGain;
  const [modem, mask] = await Promise.all([openModem(waveformChoiceFrom(flags)), maskFrom(flags)]);
  const result = await checkWaveform(modem, mask, { ...optionsFrom(flags, context), eirpDbm, payloadBytes });
  const calibrated = fullScaleDbm !== undefined;
  return {
    ...result,
    emulated: true,
    calibrated,
    notices: [...(calibrated ? [] : [UNCALIBRATED_NOTICE]), ...result.notices],
  };
}

/** A band is captured round its middle; a rate alone means real samples. */
function listeningTuning({ band, sampleRate, center }: Flags): Omit<Tuning, "gainDb"> {
  if (band) {
    const sampleRateHz = sampleRate ?? 1.25 * widthHzOf(band);
    return { band, format: { complex: true, sampleRateHz, centerHz: center ?? centerOf(band) } };
  }
  if (sampleRate === undefined) {
    throw new BenchError("usage.missing-option", {
      message: "Nothing says where the digitizer should listen.",
      hint: "Give --band LO:HI, or --sample-rate and --center, or --phy to send a waveform and measure it.",
    });
  }
  const format = { complex: center !== undefined, sampleRateHz: sampleRate, centerHz: center ?? 0 };
  return {
    format,
    band: center === undefined ? bandAround(sampleRate / 4, 0.4 * sampleRate) : bandAround(center, 0.8 * sampleRate),
  };
}

async function ofBench(flags: Flags, context: Context): Promise<MeasuredMaskResult> {
  refuseFlags(flags, FILE_FLAGS, "a live capture");
  if (flags.phy === undefined) refuseFlags(flags, WAVEFORM_FLAGS, "a bench that only listens");
  else refuseFlags(flags, ["band", "sampleRate", "center"], "a waveform, which sets the tuning");
  const modem = flags.phy === undefined ? undefined : await openModem(waveformChoiceFrom(flags));
  const tuning = modem ? { format: modem.format, band: modem.band } : listeningTuning(flags);
  const burst = modem?.modulate(new Random(0, "mask").bytes(flags.payloadBytes ?? MASK_PAYLOAD_BYTES));
  return withBench(flags, context, async (bench) => {
    const options = { ...optionsFrom(flags, context), tuning, burst, durationS: flags.duration };
    return checkLive(bench, await maskFrom(flags, bench.mask), options);
  });
}

function measure(path: string | undefined, flags: Flags, context: Context): Promise<MeasuredMaskResult> {
  if (path !== undefined) return ofFile(path, flags, context);
  if (BENCH_FLAGS.some((name) => flags[name] !== undefined)) return ofBench(flags, context);
  if (flags.phy !== undefined) return ofWaveform(flags, context);
  throw new BenchError("usage.missing-option", {
    message: "There is nothing to check.",
    hint: "Give a recording, or --phy for a waveform, or --band with --device or --bench for a live capture.",
  });
}

export function define(command: Command): void {
  addExamples(
    command,
    "mask --phy polyphase --full-scale-dbm -10",
    "mask capture.sigmf-meta --mask europe-generic --full-scale-dbm -30",
  );
  const decibels = (unit: string): ((text: string) => number) => quantity(unit, { min: -200, max: 200 });
  command
    .description(
      "Check a recording, a waveform (--phy) or a live capture against an emission mask. Exits 1 if it is broken",
    )
    .argument("[file]", "a SigMF recording, bare samples or an oscilloscope's text");
  addMaskOptions(command)
    .option("--full-scale-dbm <dbm>", "power of a constant complex sample of magnitude 1 (default: 0)", decibels("dBm"))
    .option(
      "--cable-loss <db>",
      "before the instrument, so added back; for a waveform that is not sent, before the antenna",
      quantity("dB", { min: 0, max: 200 }),
    )
    .option(
      "--antenna-gain <dbi>",
      "of the transmitter's antenna; with --distance, of the measuring one",
      decibels("dBi"),
    )
    .option("--distance <metres>", "the measurement was over the air, this far away", quantity("m", { above: 0 }))
    .option("--raw", "judge the highest reading as it is, with its random scatter");
  addWaveformOptions(addRecordingOptions(command))
    .option(
      "--payload-bytes <n>",
      `length of the waveform's packets (default: ${MASK_PAYLOAD_BYTES})`,
      wholeNumber({ min: 1, max: MAX_PAYLOAD_BYTES }),
    )
    .option("--band <lo:hi>", "listen to this band", frequencyBand)
    .option("--duration <time>", "length of a live capture (default: 1ms)", quantity("s", { above: 0 }));
  addReportOption(addBenchOptions(command));

  runs<Flags>(command, async (flags, context, [path]) => {
    const result = await measure(path, flags, context);
    for (const notice of result.notices) context.notice(notice);
    const origin =
      "emulated" in result && result.emulated === null
        ? { emulated: false, originKnown: false }
        : { originKnown: true };
    const outcome = { json: { ...result, ...origin }, text: describeMaskResult(result), limitMissed: !result.pass };
    return withReport(flags, { kind: "mask", result }, outcome);
  });
}
