// Mask checks of what an instrument received: a recording, or a capture made now.
import type { Bench } from "../../bench/bench.js";
import type { AppliedTuning, Burst, Capture, Tuning } from "../../bench/device.js";
import { exchange, rangeDigitizer } from "../../bench/exchange.js";
import { type SampleSource, sliced, sourceOf } from "../../dsp/source.js";
import { formatQuantity, powerToDb } from "../../dsp/units.js";
import { BenchError } from "../../errors.js";
import type { Recording } from "../../formats/recording.js";
import { freeSpaceLossDb } from "../link/budget.js";
import { checkMask, type MaskOptions, type MaskResult } from "./check.js";
import { AVERAGING_S, type EmissionMask, MEAN_BANDWIDTH_HZ } from "./masks.js";

/** How the samples relate to what the transmitter radiates. */
export interface MeasuredOptions extends Omit<MaskOptions, "eirpDbm"> {
  /** The power at the instrument's connector of a constant complex sample of magnitude 1. */
  readonly fullScaleDbm?: number;
  /** Of the cable and attenuators before the instrument. It is added back. */
  readonly cableLossDb?: number;
  /** Of the transmitter's antenna, which is added; or, with a distance, of the measuring one, which is taken off. */
  readonly antennaGainDbi?: number;
  /** For a measurement over the air: from the transmitter to the measuring antenna, in free space. */
  readonly distanceM?: number;
}

export interface MeasuredMaskResult extends MaskResult {
  /** Null for a recording that does not say. */
  readonly emulated: boolean | null;
  /** False if no level was given, so that full scale was taken for 0 dBm. */
  readonly calibrated: boolean;
}

/** 1 V² into 50 Ω. */
const VOLT_DBM = powerToDb(1e3 / 50);
export const UNCALIBRATED_NOTICE = "No level is given, so full scale is taken to be 0 dBm.";
/** Clipping this share of the samples spreads and lowers the spectrum by more than the check's own error. */
const MOST_CLIPPED_SHARE = 1e-4;

async function checkSources(
  sources: readonly SampleSource[],
  mask: EmissionMask,
  options: MeasuredOptions,
  { emulated, notices }: Pick<MeasuredMaskResult, "emulated" | "notices">,
): Promise<MeasuredMaskResult> {
  const { fullScaleDbm, cableLossDb = 0, antennaGainDbi = 0, distanceM } = options;
  const connectorDbm = (fullScaleDbm ?? 0) + cableLossDb;
  const eirpDbm =
    distanceM === undefined
      ? connectorDbm + antennaGainDbi
      : (hz: number): number => {
          const edgeHz = Math.max(hz, MEAN_BANDWIDTH_HZ);
          return connectorDbm - antennaGainDbi + freeSpaceLossDb(distanceM, { lowHz: edgeHz, highHz: edgeHz });
        };
  const result = await checkMask(sources, mask, { ...options, eirpDbm });
  const calibrated = fullScaleDbm !== undefined;
  const all = [...notices, ...(calibrated ? [] : [UNCALIBRATED_NOTICE]), ...result.notices];
  const isAtCentre = ({ format }: SampleSource): boolean =>
    format.complex && Math.abs(result.worstFrequencyHz - format.centerHz) < MEAN_BANDWIDTH_HZ;
  if (!result.pass && sources.some(isAtCentre)) {
    all.push("The worst reading is at the centre frequency, where a receiver's own DC offset also shows.");
  }
  return { ...result, emulated, calibrated, notices: all };
}

/** Checks a recording, with all its gaps and retunings. An oscilloscope's file is volts into 50 Ω. */
export async function checkRecording(
  recording: Recording,
  mask: EmissionMask,
  options: MeasuredOptions = {},
): Promise<MeasuredMaskResult> {
  if (recording.complex && !recording.centerHz) {
    throw new BenchError("input.no-center", {
      message: `${recording.path} holds complex samples and does not say at which frequency they were taken.`,
      hint: "Give --center, such as --center 6.5GHz.",
    });
  }
  const notices: string[] = [];
  const inVolts = recording.unit === "volt";
  if (inVolts && options.fullScaleDbm !== undefined) {
    notices.push("The file holds volts, which are taken into 50 ohms: the full-scale level is not used.");
  }
  const timeScale = recording.waveform?.timeScale ?? 1;
  if (timeScale !== 1) notices.push(`The waveform was slowed ${timeScale} times, and is judged as it was sent.`);
  const sources = recording.segments().map(({ source }) => source);
  const fullScaleDbm = inVolts ? VOLT_DBM : options.fullScaleDbm;
  return checkSources(sources, mask, { ...options, fullScaleDbm }, { emulated: recording.emulated ?? null, notices });
}

export interface LiveOptions extends MeasuredOptions {
  readonly tuning: Omit<Tuning, "gainDb">;
  /** Default: the 1 ms averaging time, or what the digitizer holds. */
  readonly durationS?: number;
  /** Played in a loop by the bench's own generator. Without it the bench only listens. */
  readonly burst?: Burst;
}

function piecesOf({ signal, gaps }: Capture): SampleSource[] {
  const whole = sourceOf(signal);
  const starts = [0, ...gaps.map((gap) => gap.firstSample + gap.missingSamples)];
  return starts.map((start, k) => sliced(whole, start, (gaps[k]?.firstSample ?? whole.sampleCount) - start));
}

/**
 * Checks what the digitizer hears. The levels default to the bench file's: those of the digitizer's port and, for a
 * measurement by cable, the antenna of the generator's. `fullScaleDbm` is at 0 dB gain.
 */
export async function checkLive(bench: Bench, mask: EmissionMask, options: LiveOptions): Promise<MeasuredMaskResult> {
  const { tuning, burst, durationS, signal } = options;
  const call = { signal };
  if (burst) await bench.generator().configure({ ...tuning, gainDb: bench.port("generator").gainDb ?? 0 }, call);
  const capture = async (applied: AppliedTuning): Promise<Capture> => {
    const { sampleRateHz } = applied.format;
    const lead = burst && bench.trigger.kind !== "immediate" ? bench.trigger.preTriggerSamples : 0;
    const sampleCount =
      durationS === undefined
        ? Math.min(Math.ceil(AVERAGING_S * sampleRateHz), applied.memorySamples - lead)
        : Math.ceil(durationS * sampleRateHz);
    if (burst) return exchange(bench, { burst, sampleCount, repeat: true }, call);
    return (await bench.digitizer().arm({ sampleCount, trigger: { kind: "immediate" } }, call)).collect(call);
  };
  const applied = await rangeDigitizer(bench, tuning, capture, call);
  const captured = await capture(applied);
  const { clippedSamples, gaps } = captured;
  const { sampleCount } = sourceOf(captured.signal);
  if (clippedSamples > MOST_CLIPPED_SHARE * sampleCount) {
    throw new BenchError("device.clipped", {
      message: `The digitizer clipped ${clippedSamples} of ${sampleCount} samples, so their spectrum is not the signal's.`,
      hint: "Lower its gain, or fit an attenuator and add it to the cable loss.",
    });
  }
  const notices: string[] = [];
  if (clippedSamples > 0) notices.push(`${clippedSamples} samples were clipped, so peaks may read low.`);
  if (gaps.length > 0) notices.push(`The capture has ${gaps.length} gaps, which were left out.`);
  const capturedS = sampleCount / applied.format.sampleRateHz;
  if (capturedS < 0.99 * AVERAGING_S) {
    notices.push(`Only ${formatQuantity(capturedS, "s", 3)} was captured: a rarer burst may have been missed.`);
  }
  const port = bench.port("digitizer");
  const fullScaleDbm = options.fullScaleDbm ?? port.fullScaleDbm;
  const levels = {
    fullScaleDbm: fullScaleDbm === undefined ? undefined : fullScaleDbm - applied.gainDb,
    // Uncalibrated, the digitizer's gain is still taken out, so that ranging does not change the reading.
    cableLossDb: (options.cableLossDb ?? port.cableLossDb) - (fullScaleDbm === undefined ? applied.gainDb : 0),
    antennaGainDbi:
      options.antennaGainDbi ?? (options.distanceM === undefined ? bench.port("generator") : port).antennaGainDbi,
  };
  return checkSources(piecesOf(captured), mask, { ...options, ...levels }, { emulated: bench.emulated, notices });
}
