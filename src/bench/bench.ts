import type { Analyzer, DeviceInfo, Digitizer, Emulation, Generator, TransportCounts, Trigger } from "./device.js";

export type Role = "generator" | "digitizer" | "analyzer";

/** What the bench file says of one role. */
export interface PortSettings {
  /** Without it a generator runs at its nominal level and a digitizer is ranged to the signal. */
  readonly gainDb?: number;
  readonly cableLossDb: number;
  readonly antennaGainDbi: number;
  /** Calibration: the power at the connector of a constant complex sample of magnitude 1, at 0 dB gain. */
  readonly fullScaleDbm?: number;
}

/** Open devices in their roles. Asking for a role that nothing plays is an error that says so. */
export interface Bench {
  /** True if any device is emulated. */
  readonly emulated: boolean;
  /** True if no device was named or found, so that the emulator stood in. */
  readonly fellBack: boolean;
  readonly devices: readonly (DeviceInfo & { readonly roles: readonly Role[] })[];
  /** Present if the receiving device can be given a channel and noise. */
  readonly emulation?: Emulation;
  /** How the digitizer learns that the generator has fired. */
  readonly trigger: Trigger;
  /** The emission mask that transmissions must keep to: a name or a path. */
  readonly mask?: string;
  has(role: Role): boolean;
  /** Refused for real hardware unless transmitting was allowed. */
  generator(): Generator;
  digitizer(): Digitizer;
  /** An analyser radiates, so it too is refused for real hardware unless transmitting was allowed. */
  analyzer(): Analyzer;
  port(role: Role): PortSettings;
  transportCounts(): TransportCounts;
  /** Switches every output off and lets the devices go. */
  close(): Promise<void>;
}
