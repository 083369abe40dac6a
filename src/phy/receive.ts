import { converted } from "../dsp/convert.js";
import { bandOf, covers, sameFormat } from "../dsp/signal.js";
import { mapped, type SampleSource, withBuffer } from "../dsp/source.js";
import { describeFormat, formatBand } from "../dsp/units.js";
import { quickSumOfSquares } from "../dsp/vector.js";
import { BenchError } from "../errors.js";
import { type ConfiguredModem, chooseReceiver } from "./registry.js";
import { rescaleEvent } from "./rescale-event.js";
import type { Modem, ReceivedPacket, ReceiveEvent } from "./waveform.js";

/** A converter's offset drifts slowly, so it is measured at the start of each long stretch. */
const DC_STRETCH_SAMPLES = 1 << 21;
const DC_MEASURED_SAMPLES = 1 << 14;
/** An offset with less of the power than this changes no result, and is not worth a pass over the samples. */
const NEGLIGIBLE_DC_SHARE = 3e-3;

function dcOffsetOf(samples: Float32Array): readonly [number, number] {
  let re = 0;
  let im = 0;
  for (let i = 0; i < samples.length; i += 2) {
    re += samples[i];
    im += samples[i + 1];
  }
  const count = samples.length / 2;
  return (re * re + im * im) / count > NEGLIGIBLE_DC_SHARE * quickSumOfSquares(samples)
    ? [re / count, im / count]
    : [0, 0];
}

function subtract(samples: Float32Array, re: number, im: number): void {
  for (let i = 0; i < samples.length; i += 2) {
    samples[i] -= re;
    samples[i + 1] -= im;
  }
}

function withoutDcOffset(source: SampleSource): SampleSource {
  const offsets: (readonly [number, number])[] = [];
  const measuredSamples = Math.min(DC_MEASURED_SAMPLES, source.sampleCount);
  return mapped(source, (samples, start) => {
    for (let at = start; at < start + samples.length / 2; ) {
      const stretch = Math.floor(at / DC_STRETCH_SAMPLES);
      if (!offsets[stretch]) {
        withBuffer(2 * measuredSamples, (measured) => {
          source.read(Math.min(stretch * DC_STRETCH_SAMPLES, source.sampleCount - measuredSamples), measured);
          offsets[stretch] = dcOffsetOf(measured);
        });
      }
      const [re, im] = offsets[stretch];
      const next = (stretch + 1) * DC_STRETCH_SAMPLES;
      if (re !== 0 || im !== 0) subtract(samples.subarray(2 * (at - start), 2 * (next - start)), re, im);
      at = next;
    }
  });
}

/** Finds and decodes the packets in samples of any format that holds the waveform's band. Indices are the source's. */
export function* receivePackets(modem: Modem, source: SampleSource, receiver: string): Generator<ReceiveEvent> {
  if (!covers(bandOf(source.format), modem.band)) {
    throw new BenchError("input.out-of-band", {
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
  for (const event of modem.receive(usable, receiver)) yield rescaleEvent(event, ratio);
}

/** The packets alone, for callers that need no progress. The default receiver is the waveform's first. */
export function* packetsIn(modem: ConfiguredModem, source: SampleSource, receiver?: string): Generator<ReceivedPacket> {
  for (const event of receivePackets(modem, source, chooseReceiver(modem, receiver))) {
    if (event.kind === "packet") yield event.packet;
  }
}
