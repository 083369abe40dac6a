import type { Command } from "commander";
import { type CheckResult, type Conformance, conform } from "../../../drivers/conformance/conform.js";
import { repeatable } from "../arguments.js";
import { runs } from "../command.js";
import { formatTable } from "../table.js";

interface Flags {
  readonly device: string;
  readonly transmit?: boolean;
  readonly clause?: readonly string[];
}

const WORDS: Readonly<Record<CheckResult["verdict"], string>> = {
  pass: "pass",
  fail: "FAIL",
  skipped: "skipped",
  "not-applicable": "n/a",
};

function describe({ device, emulated, checks }: Conformance): string {
  const count = (verdict: CheckResult["verdict"]): number => checks.filter((check) => check.verdict === verdict).length;
  const rows = checks.map(({ clause, title, verdict, detail }) => [
    clause,
    WORDS[verdict],
    detail ? `${title}: ${detail}` : title,
  ]);
  return [
    `${emulated ? "[EMULATED] " : ""}${device.address}: ${device.vendor} ${device.model}, firmware ${device.firmware}`,
    formatTable([["clause", "result", "the device"], ...rows]),
    `${count("pass")} passed, ${count("fail")} failed, ${count("skipped")} skipped, ${count("not-applicable")} not applicable.`,
  ].join("\n\n");
}

export function define(command: Command): void {
  command
    .requiredOption("--device <address>", "a device that speaks the wire protocol")
    .option("--transmit", "allow the checks that fire real hardware, with a burst of zeros at its lowest gain")
    .option("--clause <number>", "only this clause or section, such as 4.2 or 7 (repeatable)", repeatable(String));

  runs<Flags>(command, async ({ device, transmit, clause }, { signal, progress }) => {
    const options = { transmit, clauses: clause, signal };
    const { result, failure } = await conform(device, {
      ...options,
      progress: (done, total) => progress(done, total, "checks"),
    });
    return { json: result, text: describe(result), limitMissed: !result.pass, failure };
  });
}
