import { BenchError, type ErrorCode } from "../../src/errors.js";
import { type Decoded, type Response, type ResultName, wire } from "../wire/messages.js";

const { FailureCode } = wire;

const FAILURES: Readonly<Partial<Record<wire.FailureCode, readonly [ErrorCode, string]>>> = {
  [FailureCode.FAILURE_CODE_UNSUPPORTED]: ["device.unsupported", "it does not support that"],
  [FailureCode.FAILURE_CODE_INVALID]: ["device.refused", "a value is invalid"],
  [FailureCode.FAILURE_CODE_BUSY]: ["device.claim-lost", "another user has taken it over"],
  [FailureCode.FAILURE_CODE_NOT_CLAIMED]: ["device.claim-lost", "our claim on it has lapsed"],
  [FailureCode.FAILURE_CODE_WRONG_STATE]: ["device.refused", "an earlier step is missing"],
  [FailureCode.FAILURE_CODE_TOO_LONG]: ["usage.too-long", "it does not fit in memory"],
  [FailureCode.FAILURE_CODE_STALE]: ["device.refused", "a later command overtook it"],
  [FailureCode.FAILURE_CODE_HARDWARE]: ["device.hardware-fault", "its hardware failed"],
};

export function violation(name: string, what: string): BenchError {
  return new BenchError("device.bad-reply", {
    message: `${name} broke the protocol: ${what}.`,
    hint: "Check its firmware with uwbench conform.",
  });
}

function refusal(name: string, action: string, { code, detail }: Decoded<wire.Failure.$Properties>): BenchError {
  const [errorCode, reason] = FAILURES[code] ?? ["device.refused", `failure ${code}`];
  const message = `${name} would not ${action}: ${reason}${detail && ` (${detail.slice(0, 200)})`}.`;
  return new BenchError(errorCode, { message });
}

/** The result that a request should have had. `action` completes "would not ...". */
export function resultOf<Name extends ResultName>(
  response: Response,
  expected: Name,
  name: string,
  action: string,
): NonNullable<Response[Name]> {
  const result = response[expected];
  if (result) return result;
  if (response.failure) throw refusal(name, action, response.failure);
  throw violation(name, `asked to ${action}, it answered with ${response.result ?? "nothing"}`);
}
