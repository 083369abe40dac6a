import { createRequire } from "node:module";

export const UWBENCH_VERSION = (createRequire(import.meta.url)("#package") as { version: string }).version;

/** The software that made a result. */
export interface Versions {
  readonly uwbench: string;
  readonly node: string;
  readonly platform: string;
}

export const VERSIONS: Versions = {
  uwbench: UWBENCH_VERSION,
  node: process.versions.node,
  platform: `${process.platform}-${process.arch}`,
};
