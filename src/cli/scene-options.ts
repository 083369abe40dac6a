import { type Command, InvalidArgumentError } from "commander";
import { type Impairments, NO_IMPAIRMENTS } from "../channel/scene.js";
import { parseQuantity } from "../dsp/units.js";
import { CHANNEL_NAMES } from "../measure/channels.js";
import type { InterfererSettings, SceneSettings } from "../measure/scenery.js";
import { quantity, repeatable, wholeNumber } from "./arguments.js";

export interface SceneFlags {
  readonly channel?: string;
  readonly interferer?: readonly InterfererSettings[];
  readonly ppm?: number;
  readonly impair?: readonly Partial<Impairments>[];
  readonly seed: number;
}

const IMPAIRMENTS: Readonly<Record<keyof Impairments, (text: string) => number>> = {
  clockOffsetPpm: quantity("ppm", { min: -1000, max: 1000 }),
  carrierOffsetPpm: quantity("ppm", { min: -1000, max: 1000 }),
  triggerDelayMaxS: quantity("s", { min: 0, max: 1 }),
  jitterS: quantity("s", { min: 0, max: 1e-6 }),
  phaseNoiseLinewidthHz: quantity("Hz", { min: 0, max: 1e9 }),
  dcOffset: quantity("", { min: -1, max: 1 }),
  iqGainDb: quantity("dB", { min: -20, max: 20 }),
  iqPhaseDeg: quantity("deg", { min: -45, max: 45 }),
  rippleDb: quantity("dB", { min: 0, max: 20 }),
  systemDelayS: quantity("s", { min: 0, max: 1e-5 }),
};

function impairment(text: string): Partial<Impairments> {
  if (text === "none") return NO_IMPAIRMENTS;
  const [key, value] = text.split("=");
  if (!Object.hasOwn(IMPAIRMENTS, key) || value === undefined) {
    throw new InvalidArgumentError(`Give none, or KEY=VALUE for one of: ${Object.keys(IMPAIRMENTS).join(", ")}.`);
  }
  return { [key]: IMPAIRMENTS[key as keyof Impairments](value) };
}

function interferer(text: string): InterfererSettings {
  const parts = text.split(":");
  const [centerHz, bandwidthHz, levelDb] = ["Hz", "Hz", "dB"].map(
    (unit, i) => parseQuantity(parts[i] ?? "", unit) ?? Number.NaN,
  );
  if (parts.length === 3 && centerHz > 0 && bandwidthHz >= 0 && Math.abs(levelDb) <= 200)
    return { centerHz, bandwidthHz, levelDb };
  throw new InvalidArgumentError("Give its centre, width and level above the signal, such as 3.35GHz:25MHz:15dB.");
}

/** The options that steer an emulator. */
export function addSceneOptions(command: Command): Command {
  return command
    .option("--channel <name>", `emulated channel: ${CHANNEL_NAMES}`)
    .option(
      "--interferer <center:width:db>",
      "a neighbour this far above the signal; width 0 is a tone (repeatable)",
      repeatable(interferer),
    )
    .option("--ppm <offset>", "emulated error of carrier and clock alike", IMPAIRMENTS.clockOffsetPpm)
    .option("--impair <key=value>", "an emulated impairment, or none (repeatable)", repeatable(impairment))
    .option("--seed <n>", "fixes payloads, channels and noise", wholeNumber({ min: 0 }), 1);
}

export function sceneSettingsFrom({ channel, interferer, ppm, impair = [] }: SceneFlags): SceneSettings {
  const crystal = ppm === undefined ? [] : [{ clockOffsetPpm: ppm, carrierOffsetPpm: ppm }];
  // `none` comes first, so that it clears the defaults and not what was asked for beside it.
  const changes = [
    ...impair.filter((change) => change === NO_IMPAIRMENTS),
    ...crystal,
    ...impair.filter((change) => change !== NO_IMPAIRMENTS),
  ];
  return {
    channel,
    interferers: interferer,
    impairments: changes.length > 0 ? Object.assign({}, ...changes) : undefined,
  };
}
