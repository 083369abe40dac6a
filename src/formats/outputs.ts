import { existsSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { BenchError } from "../errors.js";
import { sigmfBaseOf, sigmfPathsOf } from "./sigmf/names.js";
import { checkWritable } from "./whole-file.js";

/** The same for every path to one file. */
const placeOf = (path: string): string => (existsSync(path) ? realpathSync.native(path) : resolve(path));

/** A SigMF recording is two files, and goes by the name of either or of neither. */
function filesOf(input: string): string[] {
  const plain = sigmfBaseOf(input) === input && existsSync(input) && statSync(input).isFile();
  return [input, ...(plain ? [] : Object.values(sigmfPathsOf(input)))].filter((path) => existsSync(path));
}

/** Refuses, before any work is done, an output that cannot be written or that would replace an input or another output. */
export async function checkOutputs(
  outputs: readonly (string | undefined)[],
  inputs: readonly (string | undefined)[],
): Promise<void> {
  const read = inputs.flatMap((input) => (input === undefined ? [] : filesOf(input)));
  const written: string[] = [];
  for (const path of outputs.filter((output) => output !== undefined)) {
    await checkWritable(path);
    // An input that is a pipe has no real path, and cannot be replaced.
    const isHere = (other: string): boolean =>
      (!existsSync(other) || statSync(other).isFile()) && placeOf(other) === placeOf(path);
    if (read.some(isHere) || written.some(isHere)) {
      const why = read.some(isHere) ? "is being read, and would be replaced" : "would be written twice";
      throw new BenchError("usage.conflict", { message: `${path} ${why}.`, hint: "Choose another name." });
    }
    written.push(path);
  }
}
