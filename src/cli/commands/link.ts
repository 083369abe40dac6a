import type { Command } from "commander";
import { BenchError } from "../../errors.js";
import { openBenchLink } from "../../measure/link/bench-link.js";
import { openIdealLink } from "../../measure/link/ideal-link.js";
import { runLink } from "../../measure/link/run-link.js";
import { type LinkSession, prepareLink } from "../../measure/link/session.js";
import { DEFAULT_PACKETS } from "../../measure/link/settings.js";
import { wholeNumber } from "../arguments.js";
import { addBenchOptions, type BenchOptions, withBench } from "../bench-options.js";
import { type Outcome, runs } from "../command.js";
import { addExamples } from "../help.js";
import { addLevelOptions, addLinkOptions, type LevelFlags, type LinkFlags, linkSettingsFrom } from "../link-options.js";
import { formatLink } from "../link-text.js";
import { addReportOption, type ReportFlags, withReport } from "../report-option.js";

interface Flags extends LinkFlags, LevelFlags, BenchOptions, ReportFlags {
  readonly packets: number;
}

export function define(command: Command): void {
  addExamples(
    command,
    "link --phy polyphase --channel 3a-cm3 --ebn0 5",
    "link --phy hybrid-tr --bench lab.yaml --transmit",
  );
  addLevelOptions(addLinkOptions(command)).option(
    "--packets <n>",
    "how many to send",
    wholeNumber({ min: 1 }),
    DEFAULT_PACKETS,
  );
  addReportOption(addBenchOptions(command));

  runs<Flags>(command, async (flags, context) => {
    const { signal } = context;
    const settings = {
      ...linkSettingsFrom(flags),
      ebN0Db: flags.ebn0,
      distanceM: flags.distance,
      txGainDb: flags.txGain,
    };
    await prepareLink(settings);
    const measure = async (session: LinkSession): Promise<Outcome> => {
      for (const notice of session.notices) context.notice(notice);
      const onPacket = (_outcome: unknown, index: number): void =>
        context.progress(index + 1, flags.packets, "packets");
      const { result, failure } = await runLink(session, flags.packets, { signal, onPacket });
      return withReport(flags, { kind: "link", result }, { json: result, text: formatLink(result), failure });
    };
    if (!settings.ideal)
      return withBench(flags, context, async (bench) => measure(await openBenchLink(settings, bench, { signal })));
    if (flags.device ?? flags.tx ?? flags.rx ?? flags.bench ?? flags.requireHardware) {
      throw new BenchError("usage.conflict", {
        message: "--ideal uses no devices.",
        hint: "Leave out --ideal, or the devices.",
      });
    }
    return measure(await openIdealLink(settings));
  });
}
