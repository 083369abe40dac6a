import type { Command } from "commander";
import { DEFAULT_NOISE_FIGURE_DB } from "../measure/link/budget.js";
import { DEFAULT_PAYLOAD_BYTES, LINK_RANGES, type LinkSettings } from "../measure/link/settings.js";
import { MAX_PAYLOAD_BYTES } from "../phy/packet.js";
import { quantity, wholeNumber } from "./arguments.js";
import { underHeading } from "./help.js";
import { addSceneOptions, type SceneFlags, sceneSettingsFrom } from "./scene-options.js";
import { addWaveformOptions, type WaveformFlags, waveformChoiceFrom } from "./waveform-options.js";

export interface LinkFlags extends WaveformFlags, SceneFlags {
  readonly receiver?: readonly string[];
  readonly payloadBytes: number;
  readonly ideal?: boolean;
  readonly users?: number;
  readonly userLevel?: number;
  readonly mask?: string;
  readonly noiseFigure?: number;
}

const receiverNames = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(",").map((name) => name.trim()),
];

/** The options that `link` and `sweep` share. Each adds its own for Eb/N0, distance, gain and packets. */
export function addLinkOptions(command: Command): Command {
  addWaveformOptions(command)
    .option("--receiver <names>", "one receiver, or several with commas, on the same captures", receiverNames)
    .option(
      "--payload-bytes <n>",
      "length of each payload",
      wholeNumber({ min: 1, max: MAX_PAYLOAD_BYTES }),
      DEFAULT_PAYLOAD_BYTES,
    )
    .option("--ideal", "use no devices, and hand the receiver the true timing and channel");
  return underHeading(command, "Emulator", () =>
    addSceneOptions(command)
      .option("--users <n>", "users on the air, the wanted one included", wholeNumber(LINK_RANGES.users))
      .option(
        "--user-level <db>",
        "power of each other user over the wanted one's",
        quantity("dB", LINK_RANGES.userLevelDb),
      )
      .option("--mask <mask>", "with --distance: the mask that limits the power (default: fcc-indoor)")
      .option(
        "--noise-figure <db>",
        `with --distance: of the receiver (default: ${DEFAULT_NOISE_FIGURE_DB})`,
        quantity("dB", LINK_RANGES.noiseFigureDb),
      ),
  );
}

export interface LevelFlags {
  readonly ebn0?: number;
  readonly distance?: number;
  readonly txGain?: number;
}

/** One value each of what `sweep` takes lists of. */
export function addLevelOptions(command: Command): Command {
  return command
    .option("--ebn0 <db>", "emulated Eb/N0 (default: that of a quiet cable)", quantity("dB", LINK_RANGES.ebN0Db))
    .option("--distance <metres>", "set the emulated Eb/N0 from a link budget", quantity("m", LINK_RANGES.distanceM))
    .option("--tx-gain <db>", "added to the generator's gain", quantity("dB", LINK_RANGES.txGainDb));
}

export function linkSettingsFrom(flags: LinkFlags): LinkSettings {
  const { receiver, payloadBytes, seed, ideal, users, userLevel, mask, noiseFigure } = flags;
  return {
    ...waveformChoiceFrom(flags),
    ...sceneSettingsFrom(flags),
    ...{
      receivers: receiver,
      payloadBytes,
      seed,
      ideal,
      users,
      userLevelDb: userLevel,
      mask,
      noiseFigureDb: noiseFigure,
    },
  };
}
