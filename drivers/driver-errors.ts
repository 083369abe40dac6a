import { BenchError } from "../src/errors.js";

export function badReply(name: string, problem: string): BenchError {
  return new BenchError("device.bad-reply", {
    message: `${name} ${problem}.`,
    hint: "Check that the address names the right device, and that no other program is using it.",
  });
}

/** `value`, which only the call named by `step` provides. */
export function after<T>(step: "configure" | "load", value: T | undefined): T {
  if (value !== undefined) return value;
  throw new BenchError("usage.wrong-state", { message: `The device needs a call to ${step} first.` });
}
