import type { Command } from "commander";
import { openRecording } from "../formats/open-recording.js";
import type { Recording } from "../formats/recording.js";
import type { RecordingOptions } from "../formats/stored-samples.js";
import { quantity, radioFrequency, wholeNumber } from "./arguments.js";
import type { Context } from "./command.js";
import { underHeading } from "./help.js";

export interface RecordingFlags {
  readonly sampleRate?: number;
  readonly center?: number;
  readonly datatype?: string;
  readonly inputChannel?: number;
  readonly member?: string;
  readonly ignoreChecksum?: boolean;
}

/** The options of every command that reads samples from a file. */
export function addRecordingOptions(command: Command): Command {
  return underHeading(command, "Reading a file", () =>
    command
      .option("--sample-rate <rate>", "sample rate, for a file that lacks one", quantity("Hz", { above: 0 }))
      .option("--center <frequency>", "centre frequency of complex samples", radioFrequency({ min: 0 }))
      .option("--datatype <type>", "read bare samples of this SigMF datatype, such as cf32_le or ci16_le")
      .option("--input-channel <n>", "which channel of the file, from 1", wholeNumber({ min: 1 }))
      .option("--member <name>", "which recording of a SigMF archive")
      .option("--ignore-checksum", "read a SigMF recording whose checksum fails"),
  );
}

export function recordingOptionsFrom(flags: RecordingFlags, context: Context): RecordingOptions {
  return {
    sampleRateHz: flags.sampleRate,
    centerHz: flags.center,
    datatype: flags.datatype,
    channel: flags.inputChannel === undefined ? undefined : flags.inputChannel - 1,
    member: flags.member,
    checksum: flags.ignoreChecksum ? "never" : undefined,
    signal: context.signal,
    onProgress: (share) => context.progress(Math.floor(100 * share), 100, "per cent read"),
  };
}

/** Opens a recording and shows its notices. `segments()` gives the channel that the user chose. */
export async function openRecordingFrom(path: string, flags: RecordingFlags, context: Context): Promise<Recording> {
  const recording = await openRecording(path, recordingOptionsFrom(flags, context));
  for (const notice of recording.notices) context.notice(notice);
  return recording;
}
