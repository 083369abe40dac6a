// Helpers for the build steps. They use Node alone, because they run before anything is installed.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

/** @type {(folders: string[], pattern: RegExp) => string[]} */
export const sourceFiles = (folders, pattern) =>
  folders
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
    .filter((path) => pattern.test(path))
    .sort();

/** @type {(name: string, inputs: string[], build: () => void | Promise<void>) => Promise<void>} */
export const whenChanged = async (name, inputs, build) => {
  const hash = createHash("sha256");
  for (const path of inputs) hash.update(path).update(readFileSync(path));
  const digest = hash.digest("hex");
  const stamp = `dist/.stamps/${name}`;
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  console.error(`Building ${name}`);
  mkdirSync("dist/.stamps", { recursive: true });
  writeFileSync(stamp, "");
  await build();
  writeFileSync(stamp, digest);
};

/** @type {(command: string, args: string[], shell?: boolean) => void} */
const run = (command, args, shell = false) => {
  const { status } = spawnSync(command, args, { stdio: ["ignore", 2, 2], shell });
  if (status !== 0) process.exit(status ?? 1);
};

/** @type {(args: string[]) => void} */
export const runNode = (args) => run(process.execPath, args);

/** @type {(args: string[]) => void} */
export const runNpm = (args) => run("npm", args, process.platform === "win32");
