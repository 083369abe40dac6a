// Runs blocks of a sweep in a worker thread, on an emulator of its own.
import { workerData } from "piscina";
import type { OpenBenchOptions } from "../../drivers/open-bench.js";
import { BenchError, type ErrorCode } from "../errors.js";
import { type BlockOutcome, type BlockRunner, type BlockTask, localRunner } from "../measure/sweep/runner.js";

export interface WorkerSetup {
  /** Absent for ideal links. */
  readonly bench?: OpenBenchOptions;
  readonly preload: readonly string[];
}

/** An error loses its class and its own fields on the way between threads, so ours travel as data. */
export type WorkerReply =
  BlockOutcome | { readonly error: { readonly code: ErrorCode; readonly message: string; readonly hint?: string } };

async function openRunner({ bench, preload }: WorkerSetup): Promise<BlockRunner> {
  for (const url of preload) await import(url);
  return localRunner(bench && (await (await import("../guarded-bench.js")).openGuardedBench(bench)));
}

let runner: Promise<BlockRunner> | undefined;

export default async function runBlock(task: BlockTask): Promise<WorkerReply> {
  try {
    runner ??= openRunner(workerData);
    return await (await runner).run(task, {});
  } catch (error) {
    if (error instanceof BenchError) return { error: { code: error.code, message: error.message, hint: error.hint } };
    throw error;
  }
}
