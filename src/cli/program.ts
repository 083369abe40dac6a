import { Command } from "commander";
import { UWBENCH_VERSION } from "../version.js";
import type { CommandModule } from "./command.js";
import { reportFailure } from "./failure.js";
import { addExamples } from "./help.js";

/** Each has a file in commands/. Only the one that is run is loaded, so that the program starts quickly. */
const COMMANDS: Readonly<Record<string, string>> = {
  link: "Send packets and count errors",
  sweep: "Measure error curves; a rerun resumes",
  merge: "Join the shards of a sweep",
  run: "Run a test plan against its limits",
  report: "Write the HTML report of a run or sweep",
  monitor: "Serve a live view of the bench",
  sound: "Measure impulse responses, or read them from a file",
  mask: "Check a spectrum against an emission mask",
  generate: "Write one packet, or the sounding probe, as SigMF",
  transmit: "Play a recording",
  capture: "Record a block or a stream as SigMF",
  decode: "Find and decode every packet in a recording",
  inspect: "Say what a file holds",
  channel: "Draw channels from a model",
  waveforms: "List the waveforms, their receivers and parameters",
  design: "Design a pulse, a hopping code or a polyphase sequence",
  capacity: "Work out SINR, outage and user capacity of the polyphase link",
  devices: "List devices on USB and serial ports",
  conform: "Check a device's firmware against the wire specification",
  emulate: "Serve an emulated device or instrument",
};

/** Runs a command line, given without the program's name, and sets the process's exit status. */
export async function runProgram(args: readonly string[]): Promise<void> {
  // Such as `design pulse`, so that an error points to the right help.
  const entered: string[] = [];
  const enter = (_parent: Command, command: Command): void => {
    entered.push(command.name());
    command.hook("preSubcommand", enter);
  };
  const program = new Command("uwbench")
    .description("Hardware-in-the-loop bench for ultra-wideband impulse radio")
    .version(UWBENCH_VERSION)
    .hook("preSubcommand", enter)
    .exitOverride()
    .configureOutput({ outputError: () => {} });
  addExamples(program, "link --phy polyphase --channel 3a-cm3 --ebn0 5", "link --help");

  const words = args.filter((word) => !word.startsWith("-"));
  const chosen = words[0] === "help" ? words[1] : words[0];
  try {
    for (const [name, summary] of Object.entries(COMMANDS)) {
      const command = program.command(name).summary(summary).description(summary);
      if (name === chosen) ((await import(`./commands/${name}.js`)) as CommandModule).define(command);
    }
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    process.exitCode = reportFailure(error, { command: entered.join(" "), json: args.includes("--json") });
  }
}
