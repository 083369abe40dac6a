import { encodeConvolutional } from "../../coding/convolutional.js";
import { type PulseTrain, renderPulses } from "../../dsp/pulse-train.js";
import { encodeHeader, frameBits, whitened } from "../packet.js";
import { preambleSigns } from "../preamble.js";
import type { Packet } from "../waveform.js";
import { CHIPS_PER_SYMBOL } from "./codes.js";
import { HEADER_COPIES, HEADER_SYMBOLS, type Layout, SENT_CHIP_SAMPLES, TRAINING_REPEATS } from "./layout.js";

/** Eq. 1. `symbols` holds the streams' values in turn, and 0 where nothing is sent. */
export function pulseTrainOf(layout: Layout, symbols: Float32Array): PulseTrain {
  const { format, pulse, code } = layout;
  const { streams } = layout.parameters;
  const chipCount = (symbols.length / streams) * CHIPS_PER_SYMBOL + streams - 1;
  const byChip = new Float32Array(chipCount);
  for (let n = 0; n < symbols.length; n++) {
    const first = Math.floor(n / streams) * CHIPS_PER_SYMBOL + (n % streams);
    for (let k = 0; k < code.chips.length; k++) byChip[first + code.chips[k]] += symbols[n] * code.weights[k];
  }
  const starts = new Int32Array(symbols.length * code.chips.length);
  const amplitudes = new Float32Array(starts.length);
  let count = 0;
  for (let chip = 0; chip < chipCount; chip++) {
    if (byChip[chip] === 0) continue;
    starts[count] = chip * SENT_CHIP_SAMPLES;
    amplitudes[count++] = byChip[chip];
  }
  const sampleCount = chipCount * SENT_CHIP_SAMPLES + pulse.length;
  return { format, pulse, starts: starts.subarray(0, count), amplitudes: amplitudes.subarray(0, count), sampleCount };
}

/** A 0 is sent as 1, and a 1 as -1. */
export function antipodal(bits: Uint8Array): Float32Array {
  const symbols = new Float32Array(bits.length);
  for (let n = 0; n < bits.length; n++) symbols[n] = 1 - 2 * bits[n];
  return symbols;
}

/** The four training sequences, each with its guard, for `pulseTrainOf`. */
export function trainingSymbols({ training, repeatSymbols }: Layout): Float32Array {
  const streams = training.length;
  const symbols = new Float32Array(TRAINING_REPEATS * repeatSymbols * streams);
  return symbols.map((_, n) => training[n % streams][Math.floor(n / streams) % repeatSymbols] ?? 0);
}

export function modulatePacket(layout: Layout, payload: Uint8Array): Packet {
  const { preamble, preambleCode, preambleGain, trainingStart, headerStart } = layout;
  const { streams, user } = layout.parameters;
  const header = encodeHeader(payload.length, user, HEADER_COPIES);
  const coded = encodeConvolutional(whitened(frameBits(payload), user));
  const payloadAt = headerStart * streams + HEADER_SYMBOLS;
  const symbols = new Float32Array(payloadAt + coded.length);
  let at = 0;
  for (const sign of preambleSigns(preamble)) {
    for (const value of preambleCode) symbols[streams * at++] = preambleGain * sign * value;
  }
  symbols.set(trainingSymbols(layout), trainingStart * streams);
  symbols.set(antipodal(header), headerStart * streams);
  symbols.set(antipodal(coded), payloadAt);
  const pulses = pulseTrainOf(layout, symbols);
  const payloadStart = (payloadAt / streams) * CHIPS_PER_SYMBOL * SENT_CHIP_SAMPLES;
  return { source: renderPulses(pulses), pulses, payloadStart };
}
