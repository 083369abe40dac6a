/** The part of a code before the dot says whose fault it is, and so gives the exit status. docs/errors.md lists them. */
export type ErrorCode = `${"usage" | "input" | "output" | "device"}.${string}`;

export interface ErrorDetails {
  /** What went wrong, with the values involved. */
  readonly message: string;
  /** What to do next. */
  readonly hint?: string;
  readonly cause?: unknown;
}

/** Every failure that uwbench expects. Programs branch on `code`; people read `message` and `hint`. */
export class BenchError extends Error {
  override readonly name = "BenchError";
  readonly code: ErrorCode;
  readonly hint: string | undefined;

  constructor(code: ErrorCode, { message, hint, cause }: ErrorDetails) {
    super(message, { cause });
    this.code = code;
    this.hint = hint;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node system error, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is not a folder",
  EEXIST: "it exists already",
  ENOSPC: "the disk is full",
  EFBIG: "the file has reached its size limit",
  EROFS: "the file system is read-only",
};

function problemOf(cause: unknown): string {
  const code = systemCodeOf(cause);
  if (code === undefined) return messageOf(cause);
  const { syscall, path } = cause as { syscall?: string; path?: string };
  // Folders are made with `recursive`, which minds only a file in the way.
  if (code === "EEXIST" && syscall === "mkdir") return `${path} is a file, not a folder`;
  return FILE_PROBLEMS[code] ?? messageOf(cause);
}

/** Turns a failed file operation into an error that names the path and the cause. */
export function fileError(action: "read" | "write", path: string, cause: unknown): BenchError {
  if (cause instanceof BenchError) return cause;
  const message = `Cannot ${action} ${path}: ${problemOf(cause)}.`;
  if (action === "read") {
    const denied = ["EACCES", "EPERM"].includes(systemCodeOf(cause) ?? "");
    const hint = denied ? "Check its permissions." : "Check the path.";
    return new BenchError("input.unreadable", { message, hint, cause });
  }
  const hint = "Check the folder, its permissions and free space.";
  return new BenchError("output.unwritable", { message, hint, cause });
}

export interface NumberRange {
  readonly min: number;
  readonly max: number;
  readonly whole?: boolean;
}

/** Refuses a setting that a script gave, by the name that it has there. One that is absent passes. */
export function checkRange(name: string, value: unknown, { min, max, whole }: NumberRange): void {
  if (value === undefined) return;
  if (typeof value === "number" && value >= min && value <= max && (!whole || Number.isInteger(value))) return;
  const given = typeof value === "string" ? `the text "${value}"` : String(value);
  const message = `${name} must be a ${whole ? "whole " : ""}number from ${min} to ${max}, not ${given}.`;
  throw new BenchError("usage.bad-option", { message });
}

/** Refuses a script's options unless they are an object of known keys, so that a misspelt one is not passed over. */
export function checkKeys(name: string, options: unknown, known: readonly string[]): void {
  const hint = `Its keys are ${known.join(", ")}.`;
  if (typeof options !== "object" || options === null) {
    throw new BenchError("usage.bad-option", {
      message: `${name} must be an object, not ${JSON.stringify(options)}.`,
      hint,
    });
  }
  const [stray] = Object.entries(options).find(([key, value]) => value !== undefined && !known.includes(key)) ?? [];
  if (stray !== undefined)
    throw new BenchError("usage.unknown-option", { message: `${name} has no key "${stray}".`, hint });
}
