// Installs what is missing, then rebuilds what is stale. Progress goes to stderr, so that stdout stays the caller's.
import { existsSync, readFileSync } from "node:fs";
import { bundleCommandLine } from "./bundle.mjs";
import { root, runNode, runNpm, sourceFiles, whenChanged } from "./steps.mjs";

process.chdir(root);

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const packages = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });
if (!packages.every((name) => existsSync(`node_modules/${name}/package.json`))) {
  console.error("Installing dependencies");
  runNpm(["ci", "--include=dev", "--ignore-scripts"]);
}

for (const step of sourceFiles(["scripts"], /build-.*\.mjs$/)) await import(new URL(`../${step}`, import.meta.url));

const sources = sourceFiles(["src", "drivers", "benchmarks", "dist/protocol"], /(?<!\.test|\.kernel)\.ts$/);
await whenChanged("typescript", [...sources, "tsconfig.json", "package-lock.json", "scripts/bundle.mjs"], async () => {
  runNode(["node_modules/typescript/bin/tsc"]);
  await bundleCommandLine();
});
