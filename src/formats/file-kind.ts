import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { BenchError } from "../errors.js";
import { openBytes } from "./binary-samples.js";
import { sigmfPathsOf } from "./sigmf/names.js";
import { decodeText, readHead } from "./text.js";

type FileKind = "sigmf" | "sigmf-archive" | "touchstone" | "dw1000" | "response-csv" | "text" | "binary";

export interface LocatedFile {
  readonly kind: FileKind;
  /** For a SigMF recording, its metadata. */
  readonly path: string;
}

export const KIND_NAMES: Readonly<Record<FileKind, string>> = {
  sigmf: "a SigMF recording",
  "sigmf-archive": "a SigMF archive",
  touchstone: "a Touchstone file",
  dw1000: "a DW1000 log",
  "response-csv": "a table of impulse responses",
  text: "text",
  binary: "a binary file of no known kind",
};

/** The path itself, or a file whose name differs only in case, as after a copy through a FAT memory stick. */
export function findIgnoringCase(path: string): string | undefined {
  if (existsSync(path)) return path;
  try {
    const name = readdirSync(dirname(path)).find((entry) => entry.toLowerCase() === basename(path).toLowerCase());
    return name && join(dirname(path), name);
  } catch {
    return undefined;
  }
}

function kindOf(path: string, head: Uint8Array): FileKind {
  if (/\.sigmf-(meta|collection)$/i.test(path)) return "sigmf";
  if (Buffer.from(head.subarray(257, 262)).toString("latin1") === "ustar") return "sigmf-archive";
  const text = decodeText(head.subarray(0, 65_536));
  if (/^\s*\{/.test(text) && /"core:/.test(text)) return "sigmf";
  if (/\.sigmf$/i.test(path)) return "sigmf-archive";
  if ((text.match(/[^\P{Cc}\s]/gu)?.length ?? 0) > 1 + text.length / 100) return "binary";
  if (/Accum Len|DecaRanging/.test(text)) return "dw1000";
  if (/^\W*response\W+delay_ns\W/im.test(text)) return "response-csv";
  const optionLine =
    /^[ \t]*#[ \t]*(?:(?:[kmg]?hz|[syzhg]|db|ma|ri|r[ \t]+[\d.,e+]+)(?:[ \t]+|(?=!)|$)){2,}(?:!.*)?$/im;
  if (/\.[syzhg]\d+p$/i.test(path) || /^[ \t]*\[version\]/im.test(text) || optionLine.test(text)) return "touchstone";
  return "text";
}

/** Finds what a user named and recognises it by its content. A SigMF recording goes by either file, or by neither ending. */
export function locateFile(name: string): LocatedFile {
  const isData = /\.sigmf-data$/i.test(name);
  const metaPath = isData || !existsSync(name) ? findIgnoringCase(sigmfPathsOf(name).metaPath) : undefined;
  if (metaPath) return { kind: "sigmf", path: metaPath };
  const path = !existsSync(name) && existsSync(`${name}.sigmf`) ? `${name}.sigmf` : name;
  // Files are opened more than once, and a pipe would have lost its beginning by the second time.
  openBytes(path).close();
  const head = readHead(path);
  if (head.length === 0) {
    throw new BenchError("input.empty", { message: `${path} is empty.`, hint: "Save or copy it again." });
  }
  return { kind: isData ? "binary" : kindOf(path, head), path };
}
