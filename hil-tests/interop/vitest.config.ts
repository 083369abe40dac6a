import { defineConfig } from "vitest/config";

// These need the Debian packages listed in packages/. One that is missing is a failure, not a skip.
export default defineConfig({
  test: {
    include: ["hil-tests/interop/**/*.test.ts"],
    testTimeout: 300_000,
    hookTimeout: 300_000,
    fileParallelism: false,
  },
});
