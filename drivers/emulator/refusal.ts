import { wire } from "../wire/messages.js";

type Reason = keyof typeof wire.FailureCode extends `FAILURE_CODE_${infer Name}` ? Name : never;

/** Thrown while a request is handled, to answer it with a Failure. */
export class Refusal extends Error {
  readonly failure: wire.Failure.$Properties;

  constructor(reason: Reason, detail = "", lapsesInMs = 0) {
    super(detail);
    this.failure = { code: wire.FailureCode[`FAILURE_CODE_${reason}`], detail: detail.slice(0, 200), lapsesInMs };
  }
}
