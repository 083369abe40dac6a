import { type Interleaver, randomInterleaver } from "../../coding/interleaver.js";
import { Random } from "../../dsp/random.js";
import { HEADER_BITS, scramblingBits } from "../packet.js";
import { type Preamble, perfectTernaryCode, preambleSampleCount, spreadPulse } from "../preamble.js";
import { FilterBank } from "./autocorrelation.js";
import { fullScaleAmplitude, Modulator } from "./modulation.js";
import type { Parameters } from "./parameters.js";
import { type PayloadCode, turboPayloadCode, UNCODED } from "./payload-code.js";
import { divideBand, SAMPLE_RATE_HZ, SLOT_SAMPLES, type SubBands } from "./sub-bands.js";

/** A packet is the shared preamble, then one unbroken run of symbols: training, header and payload. */
export interface Layout {
  readonly parameters: Parameters;
  readonly bands: SubBands;
  readonly modulator: Modulator;
  readonly bank: FilterBank;
  readonly code: PayloadCode;
  readonly preamble: Preamble;
  readonly preambleCode: Int8Array;
  readonly preamblePulse: Float32Array;
  /** The sample at which the run of symbols begins. */
  readonly origin: number;
  readonly periodSamples: number;
  /** In each sub-band. */
  readonly trainingSymbols: number;
  readonly trainingBits: Uint8Array;
  /** Spreads the copies of each header bit over the sub-bands. */
  readonly headerOrder: Interleaver;
  /** The period of the run at which the payload begins. */
  readonly payloadPeriod: number;
}

/** The header has no turbo code, and must outlast it even when only one sub-band of four gets through. */
export const HEADER_COPIES = 16;
/** Over all sub-bands, which is 20 µs. Fewer sub-bands need more memory, and so more symbols each. */
const TRAINING_SYMBOLS = 2048;
const CODE_LENGTH = 127;
/** The longest preamble period, in carrier cycles, in which an error of 60 ppm turns less than a quarter cycle. */
const LONGEST_PERIOD_CYCLES = 4000;
/** This gives a period of 476 ns, longer than any indoor channel. */
const WIDEST_SPACING_SAMPLES = 6;

/** The preamble's pulse fills the whole band. It and the symbols get one mean power, the most that both can have. */
function signalsFor(
  { centerHz, user }: Parameters,
  bands: SubBands,
): Pick<Layout, "modulator" | "preamble" | "preambleCode" | "preamblePulse"> {
  const { format, pulses } = divideBand(centerHz, 1);
  const code = perfectTernaryCode(CODE_LENGTH, user);
  const longestSamples = (LONGEST_PERIOD_CYCLES * SAMPLE_RATE_HZ) / centerHz;
  const spacing = Math.min(Math.floor(longestSamples / CODE_LENGTH), WIDEST_SPACING_SAMPLES);
  // Half of the code's chips are pulses, and the symbols have one for every `SLOT_SAMPLES` samples.
  const ratio = Math.sqrt((2 * spacing) / SLOT_SAMPLES);
  const modulator = new Modulator(bands, fullScaleAmplitude(pulses, spacing) / ratio);
  const pulse = pulses[0].map((value) => ratio * modulator.amplitude * value);
  const preamble: Preamble = {
    format,
    template: spreadPulse(pulse, code, spacing, format),
    periodSamples: CODE_LENGTH * spacing,
    foldCount: 4,
    syncCount: 12,
    windowSamples: 256,
  };
  return { modulator, preamble, preambleCode: code, preamblePulse: pulse };
}

export function layOut(parameters: Parameters): Layout {
  const { centerHz, subBands, user } = parameters;
  const trainingSymbols =
    parameters.trainingSymbols === "auto" ? TRAINING_SYMBOLS / subBands : parameters.trainingSymbols;
  const bands = divideBand(centerHz, subBands);
  const signals = signalsFor(parameters, bands);
  const headerBitCount = HEADER_COPIES * HEADER_BITS;
  return {
    parameters,
    bands,
    bank: new FilterBank(bands),
    code: parameters.code === "turbo" ? turboPayloadCode(parameters.iterations) : UNCODED,
    ...signals,
    origin: preambleSampleCount(signals.preamble) + signals.preamblePulse.length / 2,
    periodSamples: 2 * bands.slotSamples,
    trainingSymbols,
    trainingBits: scramblingBits("qpsk-tr training", user, 2 * subBands * trainingSymbols),
    headerOrder: randomInterleaver(headerBitCount, new Random(0, "qpsk-tr", "header")),
    payloadPeriod: trainingSymbols + headerBitCount / (2 * subBands),
  };
}

/** Symbol periods that carry this many data bits, once coded. */
export function periodCountOf({ code, bands }: Layout, dataBitCount: number): number {
  return Math.ceil(code.channelBitCount(dataBitCount) / (2 * bands.count));
}
