import { availableParallelism } from "node:os";
import type { Piscina } from "piscina";
import type { OpenBenchOptions } from "../../drivers/open-bench.js";
import type { Bench } from "../bench/bench.js";
import { BenchError } from "../errors.js";
import { type RunSweepOptions, runSweep, type SweepRun } from "../measure/sweep/run-sweep.js";
import type { BlockRunner } from "../measure/sweep/runner.js";
import type { PreparedSweep } from "../measure/sweep/settings.js";
import type { WorkerReply, WorkerSetup } from "./sweep-worker.js";

export interface PoolOptions extends RunSweepOptions {
  /** Default: one for each core. Real and remote devices always get one. */
  readonly workers?: number;
  /** Modules that each worker imports first, to register waveforms of one's own. */
  readonly preload?: readonly (string | URL)[];
}

const UNREGISTERED_HINT = "Name the module that registers it in preload, or set workers to 1.";

/** Workers are started by the first block, so that a finished sweep starts none. */
function workerPool(workerCount: number, workerData: WorkerSetup): BlockRunner & { close(): Promise<void> } {
  let pool: Promise<Piscina> | undefined;
  const start = async (): Promise<Piscina> =>
    new (await import("piscina")).Piscina({
      filename: new URL("./sweep-worker.js", import.meta.url).href,
      ...{ minThreads: workerCount, maxThreads: workerCount, workerData },
      // Waiting on an atomic would stop the emulator's timers between blocks.
      atomics: "disabled",
    });
  return {
    workerCount,
    async run(task, { signal }) {
      pool ??= start();
      // A signal for each task, since Node warns of a leak at eleven listeners on one.
      const reply: WorkerReply = await (await pool).run(task, { signal: signal && AbortSignal.any([signal]) });
      if (!("error" in reply)) return reply;
      // This thread knows the waveform, or the sweep would not have begun.
      const hint = reply.error.code === "usage.unknown-waveform" ? UNREGISTERED_HINT : reply.error.hint;
      throw new BenchError(reply.error.code, { ...reply.error, hint });
    },
    close: async () => (await pool)?.destroy(),
  };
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
  const single = bench?.devices.find(({ address }) => !/^emu:/i.test(address));
  if (single && (asked ?? 1) > 1) notice?.(`There is only one ${single.address}, so one worker is used.`);
  const workers = single ? 1 : Math.min(asked ?? availableParallelism(), sweep.points.length * sweep.stop.packets);
  if (workers === 1) return { ...(await runSweep(sweep, bench, options)), workers };

  // After a fallback, workers go straight to the emulator: they must not find the real device come back.
  const { benchFile, device, tx, rx } = request;
  const copy = bench?.fellBack ? { benchFile, device: "emu:" } : { benchFile, device, tx, rx };
  const pool = workerPool(workers, { bench: bench && copy, preload: preload.map(String) });
  try {
    return { ...(await runSweep(sweep, bench, options, pool)), workers };
  } finally {
    await pool.close();
  }
}
