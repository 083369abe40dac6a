// Compiles each NAME.kernel.ts (AssemblyScript) to dist/kernels/NAME.wasm.
import { basename } from "node:path";
import { sourceFiles, whenChanged } from "./steps.mjs";

const FLAGS = ["-O3", "--enable", "simd", "--runtime", "stub", "--noAssert", "--use", "abort=", "--initialMemory", "1"];
// That a vector cannot be passed to JavaScript, which is said of every export of the common helpers.
FLAGS.push("--disableWarning", "112");

const COMMON = "src/dsp/common.kernel.ts";

for (const path of sourceFiles(["src", "drivers"], /(?<!common)\.kernel\.ts$/)) {
  const name = basename(path, ".kernel.ts");
  await whenChanged(`kernel-${name}`, [path, COMMON, "scripts/build-kernels.mjs"], async () => {
    const { main } = await import("assemblyscript/asc");
    const { error } = await main([path, "--outFile", `dist/kernels/${name}.wasm`, ...FLAGS], {
      stderr: process.stderr,
    });
    if (error) process.exit(1);
  });
}
