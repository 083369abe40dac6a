import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { fileError } from "../errors.js";

/** Where a file is written until it is whole. No reader takes that name for a result. */
export const draftPathOf = (path: string): string => `${path}.${process.pid}.partial`;

export async function makeFolderFor(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
}

/** Writes a file, and its folder if need be. Until it is whole, whatever stood at `path` stays there. */
export async function writeWholeFile(path: string, content: string | Uint8Array | Iterable<string>): Promise<void> {
  const draft = draftPathOf(path);
  try {
    await makeFolderFor(path);
    await writeFile(draft, content);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw fileError("write", path, error);
  }
}

/** Fails now, and not after a long measurement, if nothing can be written at `path`. */
export async function checkWritable(path: string): Promise<void> {
  try {
    await makeFolderFor(path);
    await writeFile(draftPathOf(path), "");
    await rm(draftPathOf(path));
  } catch (error) {
    throw fileError("write", path, error);
  }
}
