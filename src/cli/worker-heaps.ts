import { setFlagsFromString } from "node:v8";

/**
 * Lets the worker threads that start after this collect garbage less often. Captures count against a heap's limit, so
 * with V8's small first limit each worker runs a full collection every few packets, on threads that take a core from
 * the other workers. The setting is the whole process's, which is why the library leaves it alone.
 */
export function enlargeWorkerHeaps(): void {
  setFlagsFromString("--initial-old-space-size=192");
  setFlagsFromString("--min-semi-space-size=16");
}
