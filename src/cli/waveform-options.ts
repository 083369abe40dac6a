import { type Command, InvalidArgumentError } from "commander";
import { BenchError } from "../errors.js";
import { type WaveformChoice, waveformNames } from "../phy/registry.js";
import { TIME_SCALE_RANGE } from "../phy/time-scale.js";
import { quantity, repeatable } from "./arguments.js";
import { underHeading } from "./help.js";

export interface WaveformFlags {
  readonly phy?: string;
  readonly preset?: string;
  readonly set?: readonly (readonly [string, string])[];
  readonly timeScale?: number;
}

export function assignment(text: string): [string, string] {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Write it as KEY=VALUE.");
  return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
}

export function addWaveformOptions(command: Command): Command {
  return underHeading(command, "Waveform", () =>
    command
      .option("--phy <name>", waveformNames().join(", "))
      .option("--preset <name>", "a named set of the waveform's parameters")
      .option(
        "--set <key=value>",
        "a waveform parameter; uwbench waveforms lists them (repeatable)",
        repeatable(assignment),
      )
      .option("--time-scale <factor>", "slow the waveform down, for a narrow radio", quantity("", TIME_SCALE_RANGE)),
  );
}

export function waveformChoiceFrom({ phy, preset, set = [], timeScale }: WaveformFlags): WaveformChoice {
  if (phy !== undefined) return { phy, preset, parameters: Object.fromEntries(set), timeScale };
  throw new BenchError("usage.missing-option", {
    message: "No waveform is named.",
    hint: `Give --phy with one of: ${waveformNames().join(", ")}.`,
  });
}
