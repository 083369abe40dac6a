import { setImmediate } from "node:timers/promises";
import type { Context } from "./command.js";

/** Runs a computation that yields its share done, showing progress and letting Ctrl-C through. */
export async function runSteps<Result>(steps: Generator<number, Result>, context: Context): Promise<Result> {
  let step = steps.next();
  for (; !step.done; step = steps.next()) {
    context.progress(Math.floor(100 * step.value), 100, "per cent");
    await setImmediate();
    context.signal.throwIfAborted();
  }
  return step.value;
}
