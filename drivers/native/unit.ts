import { hostname } from "node:os";
import type { AppliedTuning, CallOptions, DeviceInfo, Tuning } from "../../src/bench/device.js";
import { chooseFormat, clamp, type FormatLimits, requireBand } from "../../src/bench/tuning.js";
import { bytesPerValue } from "../../src/dsp/sample-codec.js";
import { type SignalFormat, widthOf } from "../../src/dsp/signal.js";
import { BenchError } from "../../src/errors.js";
import { pause } from "../pause.js";
import { ENCODINGS, type WireEncoding } from "../wire/codes.js";
import { CHUNK_OVERHEAD_BYTES } from "../wire/frames.js";
import {
  type Applied,
  bandFromWire,
  bandToWire,
  type Call,
  type Capabilities,
  type Description,
  formatFromWire,
  formatToWire,
  GENERATOR,
  type Status,
  wire,
} from "../wire/messages.js";
import { ChunkSize } from "./chunk-size.js";
import { resultOf, violation } from "./replies.js";
import type { Reply, SendOptions, Session } from "./session.js";

export const OUTPUT_LEASE_MS = 1_500;
/** Longer, so that a host that is busy computing does not lose its device to a second user. */
export const CLAIM_LEASE_MS = 5_000;
const CLAIM_POLL_MS = 200;
/** More requests in flight gain nothing, and delay Stop behind them. */
const MOST_IN_FLIGHT = 4;
const NO_RANGE = { min: 0, max: 0 };

/** One role of a device, as the host sees it: its claim, its commands and its format. */
export class Unit {
  readonly name: string;
  readonly encoding: WireEncoding;
  readonly chunkSize: ChunkSize;
  /** How many transfers may be unanswered. */
  readonly window: number;
  /** A claim that was asked for may have been granted, though the answer never came. */
  #asked = false;
  #claimed = false;
  #stopCount = 0;
  #lastCommand: Promise<unknown> = Promise.resolve();
  #format: SignalFormat | undefined;

  constructor(
    readonly session: Session,
    readonly info: DeviceInfo,
    readonly role: wire.Role,
    readonly capabilities: Capabilities,
    description: Description,
  ) {
    this.name = `the ${role === GENERATOR ? "generator" : "digitizer"} of ${info.address}`;
    const encoding = ENCODINGS[capabilities.encoding];
    const { sampleRateHz, converterBits, complexSamples, realSamples } = capabilities;
    if (
      !encoding ||
      !sampleRateHz ||
      !(sampleRateHz.max > 0) ||
      converterBits < 1 ||
      !(complexSamples || realSamples)
    ) {
      throw violation(info.address, "its capabilities lack an encoding, a rate, a resolution or a kind of sample");
    }
    this.encoding = encoding;
    this.chunkSize = new ChunkSize(session, description.maxFrameBytes - CHUNK_OVERHEAD_BYTES);
    this.window = clamp(description.requestCredit, { min: 1, max: MOST_IN_FLIGHT });
  }

  /** `name`, to begin a sentence. */
  get title(): string {
    return `T${this.name.slice(1)}`;
  }

  get format(): SignalFormat {
    if (this.#format) return this.#format;
    throw new BenchError("usage.wrong-state", { message: `${this.title} must be configured first.` });
  }

  get sampleBytes(): number {
    return widthOf(this.format) * bytesPerValue(this.encoding);
  }

  /** Claims the role on first use. Commands go one at a time, because a device remembers only its last answer. */
  command(call: Call, options: SendOptions = {}): Promise<Reply> {
    const stopCount = this.#stopCount;
    const reply = this.#lastCommand.then(async () => {
      if (!this.#claimed) await this.#takeRole(options);
      if (stopCount === this.#stopCount) return this.session.ask({ ...call, role: this.role }, options);
      throw new BenchError("usage.wrong-state", { message: `${this.title} was stopped before this command was sent.` });
    });
    this.#lastCommand = reply.catch(() => {});
    return reply;
  }

  /** Does not wait its turn. Whatever it overtakes is refused, here or by the device, so no late Fire can follow it. */
  async stop(): Promise<void> {
    this.#stopCount++;
    if (!this.#claimed) return;
    resultOf((await this.session.ask({ role: this.role, stop: {} })).response, "done", this.title, "stop");
  }

  /** Stops the role and gives it up. It does not fail. */
  async release(): Promise<void> {
    this.#stopCount++;
    if (!this.#asked) return;
    this.#asked = false;
    this.#claimed = false;
    const call = { role: this.role, release: {} };
    // A device that we cannot hear may still hear us.
    if (this.session.lost.aborted) this.session.post(call);
    else await this.session.ask(call).catch(() => {});
  }

  /** A command that is answered by Done. Returns its id. `action` completes "would not ...". */
  async order(call: Call, action: string, options: SendOptions = {}): Promise<number> {
    const { response } = await this.command(call, options);
    resultOf(response, "done", this.title, action);
    return response.id;
  }

  async status(options: CallOptions = {}): Promise<Status> {
    const { response } = await this.session.ask({ getStatus: {} }, options);
    return resultOf(response, "status", this.title, "give its status");
  }

  formatFor(tuning: Tuning): SignalFormat {
    return chooseFormat(tuning, this.#formatLimits(), this.name);
  }

  async configure(tuning: Tuning, options: CallOptions = {}): Promise<{ tuning: AppliedTuning; applied: Applied }> {
    const { converterBits, memorySamples, gainDb } = this.capabilities;
    const configure = {
      format: formatToWire(this.formatFor(tuning)),
      gainDb: clamp(tuning.gainDb, gainDb ?? NO_RANGE),
      bandHz: bandToWire(tuning.band),
    };
    this.#format = undefined;
    const { response } = await this.command({ configure }, options);
    const applied = resultOf(response, "applied", this.title, "take its settings");
    const format = formatFromWire(applied.format);
    if (!format || !Number.isFinite(applied.gainDb)) throw violation(this.title, "it did not say what it applied");
    requireBand(format, tuning.band, this.name);
    this.#format = format;
    return { tuning: { format, gainDb: applied.gainDb, converterBits, memorySamples }, applied };
  }

  #formatLimits(): FormatLimits {
    const { complexSamples, realSamples, sampleRateHz, centerHz, bandHz } = this.capabilities;
    return {
      complex: complexSamples,
      real: realSamples,
      sampleRateHz: sampleRateHz ?? NO_RANGE,
      centerHz: centerHz ?? NO_RANGE,
      band: bandHz ? bandFromWire(bandHz) : undefined,
    };
  }

  /** A claim that is running out is waited for, since its holder may be dead. One that is renewed is not. */
  async #takeRole({ signal }: CallOptions): Promise<void> {
    const holder = `process ${process.pid} on ${hostname()}`.slice(0, 63);
    const claim = { holder, claimLeaseMs: CLAIM_LEASE_MS, outputLeaseMs: OUTPUT_LEASE_MS };
    this.#asked = true;
    const giveUpMs = performance.now() + 2 * CLAIM_LEASE_MS;
    for (let beforeMs = 2 * CLAIM_LEASE_MS; ; await pause(CLAIM_POLL_MS, signal)) {
      const { response } = await this.session.ask({ role: this.role, claim }, { signal });
      if (response.failure?.code !== wire.FailureCode.FAILURE_CODE_BUSY) {
        resultOf(response, "done", this.title, "be claimed");
        this.#claimed = true;
        return;
      }
      const { lapsesInMs, detail } = response.failure;
      if (lapsesInMs > beforeMs - CLAIM_POLL_MS / 4 || performance.now() > giveUpMs) {
        throw new BenchError("device.busy", {
          message: `${this.title} is in use by ${detail.slice(0, 100) || "another host"}.`,
          hint: "Wait for that user to finish. If it dies, its claim lapses within seconds.",
        });
      }
      beforeMs = lapsesInMs;
    }
  }
}
