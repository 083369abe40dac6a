import type { Bench } from "../../bench/bench.js";
import type { AppliedTuning, CallOptions, Capture } from "../../bench/device.js";
import { exchange, rangeDigitizer } from "../../bench/exchange.js";
import { type SampleSource, sliced, sourceOf } from "../../dsp/source.js";
import { BenchError } from "../../errors.js";
import { packetsIn } from "../../phy/receive.js";
import type { ConfiguredModem } from "../../phy/registry.js";
import type { Packet } from "../../phy/waveform.js";
import { emulationOf } from "../scenery.js";
import { type Air, type Crossing, openAir } from "./air.js";
import {
  adaptedModem,
  type LinkSession,
  type PacketOutcome,
  payloadOf,
  prepareLink,
  type Reception,
} from "./session.js";
import { type LinkSettings, needsEmulator } from "./settings.js";
import { tallyPacket } from "./tally.js";

/** Captured beyond the packet's length, for the trigger's delay, cables and echoes. */
const MARGIN_S = 3e-6;
const MARGIN_SAMPLES = 256;
/** The digitizer's clock may run this much faster than the generator's. */
const CLOCK_MARGIN = 100e-6;

/** How one packet goes over a bench. Without a trigger it is played in a loop, and two rounds hold a whole one. */
function timingOf(
  packet: Packet,
  bench: Bench,
  { impairments = {} }: LinkSettings,
): { repeat: boolean; roundS: number; captureS: number } {
  const { sampleCount, format } = packet.source;
  const delaysS = MARGIN_S + (impairments.triggerDelayMaxS ?? 0) + (impairments.systemDelayS ?? 0);
  const roundS = (sampleCount * (1 + CLOCK_MARGIN) + MARGIN_SAMPLES) / format.sampleRateHz + delaysS;
  const repeat = bench.trigger.kind === "immediate";
  return { repeat, roundS, captureS: repeat ? 2 * roundS : roundS };
}

function send(
  packet: Packet,
  bench: Bench,
  applied: AppliedTuning,
  settings: LinkSettings,
  options: CallOptions,
): Promise<Capture> {
  const { repeat, roundS, captureS } = timingOf(packet, bench, settings);
  const sampleCount = Math.ceil(roundS * packet.source.format.sampleRateHz);
  const burst = repeat
    ? { source: sliced(packet.source, 0, sampleCount), pulses: packet.pulses && { ...packet.pulses, sampleCount } }
    : packet;
  return exchange(bench, { burst, repeat, sampleCount: Math.ceil(captureS * applied.format.sampleRateHz) }, options);
}

function forgiveMissedTrigger(error: unknown): undefined {
  if (error instanceof BenchError && error.code === "device.no-trigger") return undefined;
  throw error;
}

function crossingOf(packet: Packet, index: number, bench: Bench, settings: LinkSettings): Crossing {
  const { source, payloadStart } = packet;
  return {
    index,
    payloadSection: sliced(source, payloadStart, source.sampleCount - payloadStart),
    sampleCount: Math.ceil(timingOf(packet, bench, settings).captureS * source.format.sampleRateHz),
  };
}

const missed = (sent: Uint8Array): Reception => ({ tally: tallyPacket(sent, undefined), measurements: {} });

/** The first packet of the right length. The receiver is told nothing of it. */
function receive(modem: ConfiguredModem, source: SampleSource, receiver: string, sent: Uint8Array): Reception {
  for (const packet of packetsIn(modem, source, receiver)) {
    if (packet.payload.length !== sent.length) continue;
    const { snrDb, carrierOffsetHz, clockOffsetPpm, details } = packet;
    return {
      tally: tallyPacket(sent, packet),
      packet,
      measurements: { snrDb, carrierOffsetHz, clockOffsetPpm, ...details },
    };
  }
  return missed(sent);
}

/** The digitizer's gain, set by the shortest packet, and whether that was still clipped at the last. */
async function range(
  modem: ConfiguredModem,
  bench: Bench,
  air: Air | undefined,
  settings: LinkSettings,
  options: CallOptions,
): Promise<{ digitizer: AppliedTuning; overloaded: boolean }> {
  const trial = modem.modulate(Uint8Array.of(0));
  if (air) {
    // The noise is that of a packet of the real length.
    const first = crossingOf(modem.modulate(payloadOf(settings, 0)), 0, bench, settings);
    const { sampleCount } = crossingOf(trial, 0, bench, settings);
    await emulationOf(bench).setScene(air.loudestScene({ ...first, sampleCount }), options);
  }
  let clippedAtDb: number | undefined;
  const sendTrial = async (applied: AppliedTuning): Promise<Capture> => {
    const once = (): Promise<Capture> => send(trial, bench, applied, settings, options);
    // A trigger that is missed three times running is a fault of the bench.
    const capture =
      (await once().catch(forgiveMissedTrigger)) ?? (await once().catch(forgiveMissedTrigger)) ?? (await once());
    if (capture.clippedSamples > 0) clippedAtDb = applied.gainDb;
    return capture;
  };
  const digitizer = await rangeDigitizer(bench, { format: modem.format, band: modem.band }, sendTrial, options);
  return { digitizer, overloaded: clippedAtDb === digitizer.gainDb };
}

/** Emulated noise can be louder than a scope's coarsest range. The whole scene is then weakened, in these steps. */
const PAD_STEP_DB = 30;
const LARGEST_PAD_DB = 120;

/** Configures the devices, sets the digitizer's gain, and lets the waveform listen if it wants to. */
export async function openBenchLink(
  settings: LinkSettings,
  bench: Bench,
  options: CallOptions = {},
): Promise<LinkSession> {
  let { modem, receivers } = await prepareLink(settings);
  const emulation = needsEmulator(settings) ? emulationOf(bench) : undefined;
  const levelDb = bench.port("generator").gainDb ?? 0;
  let padDb = 0;
  const airFor = async (): Promise<Air | undefined> => emulation && openAir(settings, modem, levelDb, padDb);
  let air = await airFor();
  const notices = [...(air?.notices ?? [])];
  const wantedDb = levelDb + (settings.txGainDb ?? 0);
  const generator = await bench
    .generator()
    .configure({ format: modem.format, band: modem.band, gainDb: wantedDb }, options);
  if (Math.abs(generator.gainDb - wantedDb) > 0.05) {
    notices.push(`The generator's gain is ${generator.gainDb.toFixed(1)} dB, not the ${wantedDb} dB asked for.`);
  }

  let { digitizer, overloaded } = await range(modem, bench, air, settings, options);
  while (overloaded && air && padDb < LARGEST_PAD_DB) {
    padDb += PAD_STEP_DB;
    air = await airFor();
    ({ digitizer, overloaded } = await range(modem, bench, air, settings, options));
  }
  if (overloaded) notices.push("The digitizer clips at its lowest gain. Lower the generator's, or add an attenuator.");

  if (modem.listening) {
    const sampleCount = Math.ceil(
      (modem.listening.sampleCount * digitizer.format.sampleRateHz) / modem.format.sampleRateHz,
    );
    const armed = await bench.digitizer().arm({ sampleCount, trigger: { kind: "immediate" } }, options);
    const adapted = await adaptedModem(modem, modem.listening.adapt(sourceOf((await armed.collect(options)).signal)));
    modem = adapted.modem;
    notices.push(adapted.notice);
    air = await airFor();
  }

  const runPacket = async (index: number, call: CallOptions = {}): Promise<PacketOutcome> => {
    const payload = payloadOf(settings, index);
    const packet = modem.modulate(payload);
    if (air) await emulation?.setScene(air.sceneFor(crossingOf(packet, index, bench, settings)), call);
    const capture = await send(packet, bench, digitizer, settings, call).catch(forgiveMissedTrigger);
    if (!capture) return { payload, missedTrigger: true, receptions: receivers.map(() => missed(payload)) };
    const source = sourceOf(capture.signal);
    return { payload, capture, receptions: receivers.map((receiver) => receive(modem, source, receiver, payload)) };
  };
  return { settings, modem, receivers, notices, air, bench, applied: { generator, digitizer }, runPacket };
}
