import { interleave } from "../../coding/interleaver.js";
import { renderPulses } from "../../dsp/pulse-train.js";
import { overlaid, type SampleSource, signalOf, sourceOf } from "../../dsp/source.js";
import { encodeHeader, frameBits, whitened } from "../packet.js";
import { preambleSigns } from "../preamble.js";
import type { Packet } from "../waveform.js";
import { HEADER_COPIES, type Layout } from "./layout.js";
import { dealSymbols } from "./modulation.js";
import { PULSE_LEAD_SLOTS } from "./sub-bands.js";

function drawPreamble({ preamble, preambleCode, preamblePulse, origin }: Layout): SampleSource {
  const { length } = preambleCode;
  const signs = preambleSigns(preamble);
  const chips = Int32Array.from({ length: signs.length * length }, (_, chip) => chip).filter(
    (chip) => preambleCode[chip % length] !== 0,
  );
  return renderPulses({
    format: preamble.format,
    pulse: preamblePulse,
    starts: chips.map((chip) => (chip * preamble.periodSamples) / length),
    amplitudes: Float32Array.from(chips, (chip) => signs[Math.floor(chip / length)] * preambleCode[chip % length]),
    sampleCount: origin,
  });
}

const preambles = new WeakMap<Layout, SampleSource>();

function preambleSource(layout: Layout): SampleSource {
  const source = preambles.get(layout) ?? sourceOf(signalOf(drawPreamble(layout)));
  preambles.set(layout, source);
  return source;
}

/** The channel bits of a payload section. */
export function encodeData({ code, parameters }: Layout, bits: Uint8Array): Uint8Array {
  return code.encode(whitened(bits, parameters.user));
}

export function modulateBits({ modulator, bands }: Layout, channelBits: Uint8Array): SampleSource {
  return modulator.modulate(dealSymbols(channelBits, bands.count));
}

export function modulatePacket(layout: Layout, payload: Uint8Array): Packet {
  const { parameters, bands, origin, periodSamples, payloadPeriod, trainingBits, headerOrder } = layout;
  const header = interleave(encodeHeader(payload.length, parameters.user, HEADER_COPIES), headerOrder);
  const symbols = modulateBits(layout, Buffer.concat([trainingBits, header, encodeData(layout, frameBits(payload))]));
  return {
    source: overlaid([
      { source: preambleSource(layout), start: 0 },
      { source: symbols, start: origin },
    ]),
    // Half way between the peaks of the header's last pulse and the payload's first.
    payloadStart: origin + payloadPeriod * periodSamples + (PULSE_LEAD_SLOTS - 0.5) * bands.slotSamples,
  };
}
