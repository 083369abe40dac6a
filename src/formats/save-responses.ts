import { BenchError } from "../errors.js";
import { writeResponsesCsv } from "./response-csv.js";
import type { ResponseSet } from "./responses.js";
import { sigmfOutputsOf } from "./sigmf/names.js";
import { writeResponsesSigmf } from "./sigmf/responses.js";
import { writeTouchstone } from "./touchstone/write.js";

/** The files that `count` responses are saved to. Touchstone holds one sweep, so several go to numbered files. */
export function savedPathsOf(name: string, count = 1): string[] {
  if (!/\.(csv|s2p)$/i.test(name)) return sigmfOutputsOf(name);
  if (count === 1 || /\.csv$/i.test(name)) return [name];
  const numbers = Array.from({ length: count }, (_, index) => String(index + 1).padStart(String(count).length, "0"));
  return numbers.map((number) => name.replace(/(?=\.s2p$)/i, `-${number}`));
}

/** Saves as CSV or Touchstone if `name` ends in `.csv` or `.s2p`, else as SigMF, and returns the paths. */
export async function saveResponses(name: string, set: ResponseSet): Promise<string[]> {
  if (new Set(set.responses.map(({ taps }) => taps.length)).size !== 1) {
    throw new BenchError("input.bad-responses", {
      message: `Cannot save ${name}: it needs one or more responses, all of one length.`,
      hint: "Save responses that were measured with different settings apart.",
    });
  }
  const paths = savedPathsOf(name, set.responses.length);
  if (/\.csv$/i.test(name)) await writeResponsesCsv(name, set);
  else if (!/\.s2p$/i.test(name)) await writeResponsesSigmf(name, set);
  else for (const [index, response] of set.responses.entries()) await writeTouchstone(paths[index], response, set);
  return paths;
}
