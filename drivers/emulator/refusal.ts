import { type FailureName, wire } from "../wire/messages.js";

/** Thrown while a request is handled, to answer it with a Failure. */
export class Refusal extends Error {
  readonly failure: wire.Failure.$Properties;

  constructor(reason: FailureName, detail = "", lapsesInMs = 0) {
    super(detail);
    this.failure = { code: wire.FailureCode[`FAILURE_CODE_${reason}`], detail: detail.slice(0, 200), lapsesInMs };
  }
}
