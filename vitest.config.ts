import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["{src,drivers,hil-tests,examples}/**/*.test.ts"],
    exclude: ["hil-tests/interop/**"],
    // A guard against hangs only; speed is measured in benchmarks/.
    testTimeout: 180_000,
    hookTimeout: 60_000,
    maxWorkers: "100%",
  },
});
