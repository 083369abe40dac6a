import type { AppliedTuning, Tuning } from "../../src/bench/device.js";
import { chooseFormat, clamp, type Limits, requireBand } from "../../src/bench/tuning.js";
import type { SampleEncoding } from "../../src/dsp/sample-codec.js";
import type { SignalFormat } from "../../src/dsp/signal.js";
import { BenchError } from "../../src/errors.js";
import { after, badReply } from "../driver-errors.js";
import type { CallName, ReplyTo, SoapyClient } from "./client.js";
import { DIRECTION, type Direction, SoapyStream } from "./stream.js";
import { pack } from "./values.js";

/** How samples cross the network. They are in the server's byte order, which we take to be little-endian. */
interface WireFormat {
  readonly name: string;
  readonly encoding: SampleEncoding;
  readonly sampleBytes: number;
  /** The converter's full scale as a share of the encoding's. */
  readonly share: number;
  readonly bits: number;
}

interface FrontSettings extends Omit<AppliedTuning, "memorySamples"> {
  readonly wire: WireFormat;
}

/** Rates that differ by less are the same rate, rounded by a synthesiser. */
const RATE_TOLERANCE = 1e-6;

/** The radio's own format if we know it, so that nothing is converted on the way. Every driver also offers floats. */
function wireFormatOf(name: string, fullScale: number): WireFormat {
  const bits = Math.ceil(Math.log2(fullScale)) + 1;
  if (name === "CS8" && bits >= 2 && bits <= 8)
    return { name, encoding: "i8", sampleBytes: 2, share: 2 ** (bits - 8), bits };
  if (name === "CS16" && bits >= 2 && bits <= 16)
    return { name, encoding: "i16_le", sampleBytes: 4, share: 2 ** (bits - 16), bits };
  return { name: "CF32", encoding: "f32_le", sampleBytes: 8, share: 1, bits: 12 };
}

const spanOf = (ranges: readonly Limits[], otherwise: Limits): Limits =>
  ranges.length === 0
    ? otherwise
    : { min: Math.min(...ranges.map(({ min }) => min)), max: Math.max(...ranges.map(({ max }) => max)) };

/** Some radios have only a few rates or widths. This is the least that is enough, or else the greatest. */
function atLeast(wanted: number, ranges: readonly Limits[]): number {
  const enough = ranges.filter(({ max }) => max >= wanted * (1 - RATE_TOLERANCE)).map((range) => clamp(wanted, range));
  return enough.length > 0 ? Math.min(...enough) : spanOf(ranges, { min: wanted, max: wanted }).max;
}

/** One direction of one channel of a radio. */
export class Front {
  #settings: FrontSettings | undefined;

  constructor(
    readonly client: SoapyClient,
    readonly title: string,
    readonly direction: Direction,
    readonly channel: number,
    readonly antenna: string | undefined,
  ) {}

  get settings(): FrontSettings {
    return after("configure", this.#settings);
  }

  /** `spareDb` says how much higher than asked the gain must be, for the format that the radio has applied. */
  async tune(
    tuning: Tuning,
    signal?: AbortSignal,
    spareDb: (format: SignalFormat) => number = () => 0,
  ): Promise<FrontSettings> {
    const call = <Name extends CallName>(name: Name, ...values: Uint8Array[]): Promise<ReplyTo<Name>> =>
      this.client.call(name, [pack.char(DIRECTION[this.direction]), pack.int32(this.channel), ...values], { signal });
    const [rates] = await call("getSampleRateRange");
    const [frequencies] = await call("getFrequencyRange");
    const sampleRateHz = spanOf(rates, { min: 1, max: 1e12 });
    const wanted = chooseFormat(
      tuning,
      { complex: true, real: false, sampleRateHz, centerHz: spanOf(frequencies, { min: 0, max: 1e12 }) },
      this.title,
    );

    if (!this.#settings && this.antenna !== undefined) {
      const [antennas] = await call("listAntennas");
      if (!antennas.includes(this.antenna)) {
        throw new BenchError("usage.unknown-antenna", {
          message: `${this.title} has no antenna "${this.antenna}" to ${this.direction} on.`,
          hint: `Choose from: ${antennas.join(", ")}.`,
        });
      }
      await call("setAntenna", pack.string(this.antenna));
    }
    // Automatic gain would change the level within a packet.
    if (!this.#settings && this.direction === "receive") await call("setGainMode", pack.bool(false));
    await call("setSampleRate", pack.float(atLeast(wanted.sampleRateHz, rates)));
    const [appliedHz] = await call("getSampleRate");
    const [widths] = await call("getBandwidthRange");
    if (widths.length > 0) await call("setBandwidth", pack.float(atLeast(appliedHz, widths)));
    await call("setFrequency", pack.float(wanted.centerHz), pack.map({}));
    const [centerHz] = await call("getFrequency");
    if (!(appliedHz > 0)) throw badReply(this.title, `says that its sample rate is ${appliedHz}`);
    const format = { complex: true, sampleRateHz: appliedHz, centerHz };
    requireBand(format, tuning.band, this.title);

    const [gains] = await call("getGainRange");
    await call("setGain", pack.float(clamp(tuning.gainDb + spareDb(format), gains)));
    const [gainDb] = await call("getGain");
    const wire = wireFormatOf(...(await call("getNativeStreamFormat")));
    this.#settings = { format, gainDb: gainDb - spareDb(format), converterBits: wire.bits, wire };
    return this.#settings;
  }

  openStream(): Promise<SoapyStream> {
    return SoapyStream.open(this.client, this.direction, this.channel, this.settings.wire.name);
  }
}
