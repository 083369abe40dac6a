import { BenchError, messageOf } from "../../src/errors.js";

/** Loads a native package on first use, so that everything else works on a machine where it cannot load. */
export async function loadOptional<Module>(
  name: string,
  needers: string,
  load: () => Promise<Module>,
): Promise<Module> {
  try {
    return await load();
  } catch (cause) {
    throw new BenchError("device.missing-package", {
      message: `${needers} need the package ${name}, which did not load (${messageOf(cause).split("\n")[0]}).`,
      hint: "Install uwbench again with its optional dependencies.",
      cause,
    });
  }
}
