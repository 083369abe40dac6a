import type { Bench } from "../../bench/bench.js";
import type { CallOptions } from "../../bench/device.js";
import { BenchError } from "../../errors.js";
import { openBenchLink } from "./bench-link.js";
import { openIdealLink } from "./ideal-link.js";
import type { LinkSession } from "./session.js";
import { type LinkSettings, refuseDevicesIfIdeal } from "./settings.js";

/** Sets a link up on a bench, or with `ideal` on none. */
export async function openLink(
  settings: LinkSettings,
  bench: Bench | undefined,
  options: CallOptions = {},
): Promise<LinkSession> {
  refuseDevicesIfIdeal(settings, { bench });
  if (settings.ideal) return openIdealLink(settings);
  if (bench) return openBenchLink(settings, bench, options);
  throw new BenchError("usage.conflict", {
    message: "A link needs a bench, unless it is ideal.",
    hint: "Give either a bench or ideal: true.",
  });
}
