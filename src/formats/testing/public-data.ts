import { existsSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** Public measurements are not part of the project. Tests that read them look here. */
const FOLDER = process.env.UWBENCH_DATA ?? fileURLToPath(new URL("../../../../shared/data", import.meta.url));

export const publicData = (...parts) => join(FOLDER, ...parts);

/** Call it first in a test, with the test's context. */
export function needsPublicData(context) {
  if (!existsSync(FOLDER)) context.skip("the public measurements are absent; set UWBENCH_DATA to their folder");
}
