import type { Command } from "commander";
import { writeFolderReport } from "../../report/write.js";
import { runs } from "../command.js";

export function define(command: Command): void {
  command
    .argument("<folder>", "the --out of run, sweep or merge, finished or not")
    .option("--out <file>", "the HTML file (default: report.html in the folder)");

  runs<{ readonly out?: string }>(command, async ({ out }, { notice }, [folder]) => {
    const files = await writeFolderReport(folder, { path: out, notice });
    const lines = [
      `${files.emulated ? "[EMULATED] " : ""}Report: ${files.reportPath}`,
      ...files.csvPaths.map((path) => `CSV: ${path}`),
    ];
    return { json: files, text: lines.join("\n") };
  });
}
