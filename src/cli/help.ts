import type { Command } from "commander";

/** Lists the options that `add` defines under a heading of their own in the help. */
export function underHeading(command: Command, heading: string, add: () => void): Command {
  const earlierCount = command.options.length;
  add();
  for (const option of command.options.slice(earlierCount)) option.helpGroup(`${heading}:`);
  return command;
}

/** Ends the help with command lines, each given without the program's name. */
export function addExamples(command: Command, ...examples: string[]): Command {
  const heading = examples.length === 1 ? "Example" : "Examples";
  return command.addHelpText("after", `\n${heading}:\n${examples.map((line) => `  uwbench ${line}`).join("\n")}`);
}
