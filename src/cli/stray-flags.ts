import { BenchError } from "../errors.js";

/** Refuses an option that would have no effect, so that nobody believes it had one. `why` follows its name. */
export function refuseFlags<Flags>(flags: Flags, names: readonly (keyof Flags & string)[], why: string): void {
  const stray = names.find((name) => flags[name] !== undefined);
  if (stray === undefined) return;
  const option = `--${stray.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  throw new BenchError("usage.conflict", { message: `${option} ${why}.`, hint: "Leave it out, or see --help." });
}

export const BENCH_FLAGS = ["device", "tx", "rx", "bench", "transmit", "requireHardware"] as const;
