import { BenchError } from "../errors.js";
import { writeResponsesCsv } from "./response-csv.js";
import type { ResponseSet } from "./responses.js";
import { writeResponsesSigmf } from "./sigmf/responses.js";
import { writeTouchstone } from "./touchstone/write.js";

/**
 * Saves as CSV or Touchstone if `name` ends in `.csv` or `.s2p`, else as SigMF, and returns the paths.
 * Touchstone holds one sweep, so several responses go to numbered files.
 */
export async function saveResponses(name: string, set: ResponseSet): Promise<string[]> {
  if (new Set(set.responses.map(({ taps }) => taps.length)).size !== 1) {
    throw new BenchError("input.bad-responses", {
      message: `Cannot save ${name}: it needs one or more responses, all of one length.`,
      hint: "Save responses that were measured with different settings apart.",
    });
  }
  if (/\.csv$/i.test(name)) {
    await writeResponsesCsv(name, set);
    return [name];
  }
  if (!/\.s2p$/i.test(name)) return Object.values(await writeResponsesSigmf(name, set));
  const { length } = set.responses;
  const paths: string[] = [];
  for (const [index, response] of set.responses.entries()) {
    const number = String(index + 1).padStart(String(length).length, "0");
    paths.push(length === 1 ? name : name.replace(/(?=\.s2p$)/i, `-${number}`));
    await writeTouchstone(paths[index], response, set);
  }
  return paths;
}
