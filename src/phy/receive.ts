import { converted } from "../dsp/convert.js";
import { bandOf, covers, sameFormat, sumOfSquares } from "../dsp/signal.js";
import { readSamples, type SampleSource } from "../dsp/source.js";
import { describeFormat, formatBand } from "../dsp/units.js";
import { BenchError } from "../errors.js";
import type { Modem, ReceivedPacket, ReceiveEvent } from "./waveform.js";

/** A converter's offset drifts slowly, so it is measured at the start of each long stretch. */
const DC_STRETCH_SAMPLES = 1 << 19;
const DC_MEASURED_SAMPLES = 1 << 14;
/** An offset with less of the power than this changes no result, and is not worth a pass over the samples. */
const NEGLIGIBLE_DC_SHARE = 3e-3;

function withoutDcOffset(source: SampleSource): SampleSource {
  let held = { stretch: -1, re: 0, im: 0 };
  const measure = (stretch: number): typeof held => {
    const count = Math.min(DC_MEASURED_SAMPLES, source.sampleCount);
    const samples = readSamples(source, Math.min(stretch * DC_STRETCH_SAMPLES, source.sampleCount - count), count);
    let [re, im] = [0, 0];
    for (let i = 0; i < samples.length; i += 2) {
      re += samples[i];
      im += samples[i + 1];
    }
    const matters = (re * re + im * im) / count > NEGLIGIBLE_DC_SHARE * sumOfSquares(samples);
    return matters ? { stretch, re: re / count, im: im / count } : { stretch, re: 0, im: 0 };
  };
  return {
    format: source.format,
    sampleCount: source.sampleCount,
    read(start, into) {
      source.read(start, into);
      const end = Math.min(start + into.length / 2, source.sampleCount);
      for (let at = Math.max(start, 0); at < end; ) {
        const stretch = Math.floor(at / DC_STRETCH_SAMPLES);
        if (held.stretch !== stretch) held = measure(stretch);
        const { re, im } = held;
        const stop = Math.min((stretch + 1) * DC_STRETCH_SAMPLES, end);
        for (let i = 2 * (at - start); (re !== 0 || im !== 0) && i < 2 * (stop - start); i += 2) {
          into[i] -= re;
          into[i + 1] -= im;
        }
        at = stop;
      }
    },
  };
}

/** Finds and decodes the packets in samples of any format that holds the waveform's band. Indices are the source's. */
export function* receivePackets(modem: Modem, source: SampleSource, receiver: string): Generator<ReceiveEvent> {
  if (!covers(bandOf(source.format), modem.band)) {
    throw new BenchError("input.band-not-covered", {
      message:
        `Samples of ${describeFormat(source.format)} hold ${formatBand(bandOf(source.format))}, ` +
        `but the waveform needs ${formatBand(modem.band)}.`,
      hint: "Record at a higher rate, or give --time-scale if the waveform was slowed down.",
    });
  }
  const format = modem.receiveFormat ?? modem.format;
  const centred = source.format.complex ? withoutDcOffset(source) : source;
  const usable = sameFormat(source.format, format) ? centred : converted(centred, format, { band: modem.band });
  const ratio = source.format.sampleRateHz / format.sampleRateHz;
  for (const event of modem.receive(usable, receiver)) {
    if (event.kind === "searched") yield { kind: "searched", upToSample: Math.round(event.upToSample * ratio) };
    else {
      const [startSample, sampleCount] = [event.packet.startSample, event.packet.sampleCount].map((n) =>
        Math.round(n * ratio),
      );
      yield { kind: "packet", packet: { ...event.packet, startSample, sampleCount } };
    }
  }
}

/** The packets alone, for callers that need no progress. */
export function* packetsIn(modem: Modem, source: SampleSource, receiver: string): Generator<ReceivedPacket> {
  for (const event of receivePackets(modem, source, receiver)) if (event.kind === "packet") yield event.packet;
}
