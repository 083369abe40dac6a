import { onTestFinished } from "vitest";
import { NO_IMPAIRMENTS, QUIET_SCENE } from "../../src/channel/scene.js";
import { renderPulses } from "../../src/dsp/pulse-train.js";
import { Random } from "../../src/dsp/random.js";
import { bandAround, widthOf } from "../../src/dsp/signal.js";
import { Emulator } from "../emulator/emulator.js";
import { parseFaults } from "../emulator/faults.js";
import { chooseProfile } from "../emulator/profiles.js";
import { openNativeDevice } from "../native/device.js";
import { memoryPipes } from "../transport/memory.js";

export const FORMAT = { complex: true, sampleRateHz: 2e9, centerHz: 4e9 };
export const TUNING = { format: FORMAT, band: bandAround(4e9, 500e6), gainDb: 0 };
/** With no carrier there is no unknown phase, so samples can be compared one by one. */
export const REAL = {
  format: { complex: false, sampleRateHz: 2e9, centerHz: 0 },
  band: bandAround(250e6, 500e6),
  gainDb: 0,
};
export const CABLE = { ...QUIET_SCENE, noiseDensity: 0, impairments: NO_IMPAIRMENTS };
export const EXTERNAL = { kind: "external", preTriggerSamples: 0 };
/** Long enough for a loaded machine. Tests of the timeout itself give their own. */
export const PATIENT_MS = 30_000;

/** Gaussian pulses of random sign, 100 samples apart. */
export function pulseBurst(sampleCount, { seed = 1, format = FORMAT } = {}) {
  const width = widthOf(format);
  const random = new Random(seed);
  const count = Math.floor(sampleCount / 100);
  const pulses = {
    format,
    pulse: Float32Array.from({ length: 17 * width }, (_, i) =>
      i % width ? 0 : 0.5 * Math.exp(-((i / width - 8) ** 2) / 8),
    ),
    starts: Int32Array.from({ length: count }, (_, k) => 100 * k),
    amplitudes: Float32Array.from({ length: count }, () => random.sign()),
    sampleCount,
  };
  return { source: renderPulses(pulses), pulses };
}

export function emulatorWith({ faults = [], seed = 1, ...choice } = {}, Kind = Emulator) {
  return new Kind({ profile: chooseProfile(choice), faults: parseFaults(faults), faultSeed: seed });
}

export function pipeTo(emulator) {
  const [hostEnd, deviceEnd] = memoryPipes("test");
  emulator.attach(deviceEnd);
  return hostEnd;
}

/** A device that is closed when the running test ends. */
export async function connect(emulator, timeoutMs = PATIENT_MS) {
  const device = await openNativeDevice(pipeTo(emulator), "test", { timeoutMs });
  onTestFinished(() => device.close());
  return device;
}

/** Configure, load, arm, fire and collect, through an ideal cable unless a scene is given. */
export async function roundTrip(device, burst, { scene = CABLE, trigger = EXTERNAL, tuning = TUNING, timeoutMs } = {}) {
  await device.generator.configure(tuning);
  const { format } = await device.digitizer.configure(tuning);
  await device.emulation?.setScene(scene);
  await device.generator.load(burst);
  const sampleCount = Math.round((burst.source.sampleCount * format.sampleRateHz) / burst.source.format.sampleRateHz);
  const armed = await device.digitizer.arm({ sampleCount, trigger, timeoutMs });
  await device.generator.fire();
  return armed.collect();
}

/** An emulator whose answers pass through `change`, which may also act in its place. */
export function tampered(change, choice) {
  class Tampered extends Emulator {
    handle(request, data, connection) {
      return change(request, (instead = request) => super.handle(instead, data, connection), this, connection);
    }
  }
  return emulatorWith(choice, Tampered);
}

/** An emulator that claims to be real, to try the rules that guard real hardware. */
export function posingAsReal(choice) {
  return tampered((request, handle) => {
    const answer = handle();
    return request.hello ? { description: { ...answer.description, emulated: false } } : answer;
  }, choice);
}

export const sameBytes = (a, b) =>
  Buffer.from(a.buffer, a.byteOffset, a.byteLength).equals(Buffer.from(b.buffer, b.byteOffset, b.byteLength));
