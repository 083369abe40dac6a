import { setImmediate } from "node:timers/promises";
import type { Bench } from "../../bench/bench.js";
import type { CallOptions } from "../../bench/device.js";
import { BenchError } from "../../errors.js";
import { openBenchLink } from "./bench-link.js";
import { openIdealLink } from "./ideal-link.js";
import { addTotals, emptyTotals, type LinkResult, resultOf, totalsOf } from "./result.js";
import type { LinkSession, PacketOutcome } from "./session.js";
import { DEFAULT_PACKETS, type LinkSettings } from "./settings.js";

export interface RunLinkOptions extends CallOptions {
  onPacket?(outcome: PacketOutcome, index: number): void | Promise<void>;
}

export interface LinkRun {
  readonly result: LinkResult;
  /** What ended the run early. `result` then holds the packets that were completed. */
  readonly failure?: unknown;
}

/** Sends packets 0 to `packetCount` - 1. A failure before the first is complete is thrown. */
export async function runLink(
  session: LinkSession,
  packetCount: number,
  options: RunLinkOptions = {},
): Promise<LinkRun> {
  const { signal, onPacket } = options;
  let totals = emptyTotals(session.receivers.length);
  for (let index = 0; index < packetCount; index++) {
    try {
      // Lets signals and timers through, which an in-memory link would starve.
      await setImmediate(undefined, { signal });
      const outcome = await session.runPacket(index, { signal });
      totals = addTotals(totals, totalsOf(outcome));
      await onPacket?.(outcome, index);
    } catch (failure) {
      if (totals.receivers[0].tally.packetCount === 0) throw failure;
      return { result: resultOf(session, totals), failure };
    }
  }
  return { result: resultOf(session, totals) };
}

/** Sends packets over a bench, or with `ideal` over none, and counts errors. The bench stays open. */
export async function measureLink(
  settings: LinkSettings & { readonly packets?: number },
  { bench, signal }: CallOptions & { readonly bench?: Bench } = {},
): Promise<LinkResult> {
  const { packets = DEFAULT_PACKETS, ideal = false } = settings;
  if (ideal === (bench !== undefined)) {
    const message = ideal ? "An ideal link uses no devices." : "A link needs a bench, unless it is ideal.";
    throw new BenchError("usage.conflict", { message, hint: "Give either a bench or ideal: true." });
  }
  const session = bench ? await openBenchLink(settings, bench, { signal }) : await openIdealLink(settings);
  const { result, failure } = await runLink(session, packets, { signal });
  if (failure !== undefined) throw failure;
  return result;
}
