import { availableParallelism } from "node:os";
import type { OpenBenchOptions } from "../../drivers/open-bench.js";
import type { Bench } from "../bench/bench.js";
import { BenchError } from "../errors.js";
import { type RunSweepOptions, runSweep, type SweepRun } from "../measure/sweep/run-sweep.js";
import type { BlockRunner } from "../measure/sweep/runner.js";
import type { PreparedSweep } from "../measure/sweep/settings.js";
import { copyOf, Pool, soleDeviceOf } from "./pool.js";

export interface PoolOptions extends RunSweepOptions {
  /** Default: one for each core. Real and remote devices always get one. */
  readonly workers?: number;
  /** Modules that each worker imports first, to register waveforms of one's own. */
  readonly preload?: readonly (string | URL)[];
}

/** Sweeps on an open bench, with worker threads if each can have a copy of it. `request` is what opened it. */
export async function runSweepInPool(
  sweep: PreparedSweep,
  bench: Bench | undefined,
  request: OpenBenchOptions,
  options: PoolOptions,
): Promise<SweepRun & { readonly workers: number }> {
  const { workers: asked, preload = [], notice } = options;
  if (asked !== undefined && !(Number.isInteger(asked) && asked >= 1)) {
    throw new BenchError("usage.bad-option", { message: `workers must be a whole number from 1, not ${asked}.` });
  }
  const single = soleDeviceOf(bench);
  if (single && (asked ?? 1) > 1) notice?.(`There is only one ${single}, so one worker is used.`);
  const workers = single ? 1 : Math.min(asked ?? availableParallelism(), sweep.points.length * sweep.stop.packets);
  if (workers === 1) return { ...(await runSweep(sweep, bench, options)), workers };

  const pool = new Pool(workers, { bench: copyOf(bench, request), preload: preload.map(String) });
  const runner: BlockRunner = { workerCount: workers, run: (task, call) => pool.run("runBlock", task, call) };
  try {
    return { ...(await runSweep(sweep, bench, options, runner)), workers };
  } finally {
    await pool.close();
  }
}
