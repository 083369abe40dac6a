import { createRequire } from "node:module";
import { vi } from "vitest";

// Required from the build, so that it runs as Node's own modules: vitest's are slow in hot loops.
const { runProgram } = createRequire(import.meta.url)("../../../dist/src/cli/program.js");

/** As `uwbench` of run.ts, without the cost of starting a process. Only one may run at a time. */
export async function uwbench(...args) {
  const output = { stdout: "", stderr: "" };
  const spies = Object.entries({ log: "stdout", error: "stderr" }).map(([method, stream]) =>
    vi.spyOn(console, method).mockImplementation((text) => {
      output[stream] += `${text}\n`;
    }),
  );
  try {
    await runProgram(args.map(String));
    const json = args.includes("--json") && output.stdout ? JSON.parse(output.stdout) : undefined;
    return { code: process.exitCode, ...output, json };
  } finally {
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
  }
}
