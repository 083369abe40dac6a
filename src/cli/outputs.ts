import type { Command } from "commander";
import { checkOutputs } from "../formats/outputs.js";

const INPUT_FLAGS = ["recording", "from", "calibration", "bench", "mask", "payload"];

function inputsOf(command: Command): (string | undefined)[] {
  const flags = command.opts<Record<string, string | undefined>>();
  const takesModel = command.registeredArguments[0]?.name() === "model";
  const measured = /^file:(.+)/is.exec((takesModel ? command.args[0] : flags.channel) ?? "")?.[1];
  return [...INPUT_FLAGS.map((name) => flags[name]), measured, ...(takesModel ? [] : command.args)];
}

/** Has the files that a command will write checked before it begins. */
export function checksOutputs<Flags>(command: Command, outputsOf: (flags: Flags) => (string | undefined)[]): Command {
  return command.hook("preAction", () => checkOutputs(outputsOf(command.opts() as Flags), inputsOf(command)));
}
