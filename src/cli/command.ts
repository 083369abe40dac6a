import { type Command, Option } from "commander";
import { wholeNumber } from "./arguments.js";
import { describeFailure, EXIT, PartialResult, printable } from "./failure.js";
import { Progress } from "./progress.js";
import { stoppable } from "./stopping.js";

/** What a file in commands/ exports. */
export interface CommandModule {
  define(command: Command): void;
}

export interface Context {
  /** Aborted by Ctrl-C, SIGTERM or SIGHUP. */
  readonly signal: AbortSignal;
  readonly json: boolean;
  /** Tells the user something on stderr. */
  notice(text: string): void;
  /** Shows how far long work has come. Quick work shows nothing. */
  progress(done: number, total: number, unit: string): void;
}

export interface Outcome {
  /** Printed under `--json`. */
  readonly json: object;
  /** Printed otherwise. */
  readonly text: string;
  readonly limitMissed?: boolean;
  /** What cut the work short. The results so far are printed, and the exit status is this error's. */
  readonly failure?: unknown;
}

function print({ json, text, limitMissed, failure }: Outcome, asJson: boolean): void {
  const { exitCode: _exitCode, ...error } = describeFailure(failure);
  if (asJson) console.log(JSON.stringify(failure === undefined ? json : { ...json, error }, null, 2));
  else if (text) console.log(printable(text));
  if (failure !== undefined) throw new PartialResult(failure);
  process.exitCode = limitMissed ? EXIT.limitMissed : EXIT.done;
}

/** Gives a command its work, and with it `--json`, interruption, progress and the exit status. */
export function runs<Options>(
  command: Command,
  work: (options: Options, context: Context, operands: string[]) => Promise<Outcome>,
): void {
  // Scripts pass --seed to every command alike.
  const seeded = command.options.some(({ long }) => long === "--seed");
  if (!seeded) command.addOption(new Option("--seed <n>").argParser(wholeNumber({ min: 0 })).hideHelp());
  command.option("--json", "print one JSON value on stdout").action(async () => {
    const progress = new Progress();
    const json = command.opts().json === true;
    const notice = (text: string): void => {
      progress.clear();
      console.error(printable(`note: ${text}`));
    };
    if (!seeded && command.opts().seed !== undefined) notice(`--seed has no effect on ${command.name()}.`);
    const outcome = await stoppable((signal) => {
      const context: Context = {
        signal,
        json,
        notice,
        progress: (done, total, unit) => progress.update(done, total, unit),
      };
      return work(command.opts() as Options, context, command.args);
    }).finally(() => progress.clear());
    print(outcome, json);
  });
}
