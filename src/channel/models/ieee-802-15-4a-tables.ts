interface Common {
  readonly setting: string;
  readonly loss: { readonly at1mDb: number; readonly exponent: number; readonly shadowingDb: number };
  /** Amplitude falls with frequency to this power. */
  readonly kappa: number;
  /** The natural logarithm of each ray's Nakagami m is normal. */
  readonly fading: { readonly meanLogM: number; readonly deviationLogM: number; readonly firstRayM?: number };
}

export interface Clustered extends Common {
  readonly clusters: {
    readonly meanCount: number;
    readonly perNs: number;
    readonly decayNs: number;
    readonly shadowingDb: number;
    readonly endAtNext?: boolean;
  };
  readonly rays: {
    readonly decayNs: number;
    /** How much the decay time grows with the cluster's delay. */
    readonly decaySlope?: number;
    /** A mixture of two Poisson processes. Without it every resolvable delay has a ray. */
    readonly arrivals?: { readonly firstShare: number; readonly perNs: readonly [number, number] };
  };
}

/** One dense cluster that rises before it decays. */
export interface SoftOnset extends Common {
  readonly profile: { readonly chi: number; readonly riseNs: number; readonly decayNs: number };
}

/**
 * CM1 to CM9 of A. F. Molisch et al., IEEE 802.15.4a channel model - final report, IEEE 802.15-04-0662.
 * docs/channels.md says which values are unconfirmed.
 */
export const TABLES: readonly (Clustered | SoftOnset)[] = [
  {
    setting: "residential, line of sight",
    loss: { at1mDb: 43.9, exponent: 1.79, shadowingDb: 2.22 },
    kappa: 1.12,
    fading: { meanLogM: 0.67, deviationLogM: 0.28 },
    clusters: { meanCount: 3, perNs: 0.047, decayNs: 22.61, shadowingDb: 2.75 },
    rays: { decayNs: 12.53, arrivals: { firstShare: 0.095, perNs: [1.54, 0.15] } },
  },
  {
    setting: "residential, no line of sight",
    loss: { at1mDb: 48.7, exponent: 4.58, shadowingDb: 3.51 },
    kappa: 1.53,
    fading: { meanLogM: 0.69, deviationLogM: 0.32 },
    clusters: { meanCount: 3.5, perNs: 0.12, decayNs: 26.27, shadowingDb: 2.93 },
    rays: { decayNs: 17.5, arrivals: { firstShare: 0.045, perNs: [1.77, 0.15] } },
  },
  {
    setting: "office, line of sight",
    loss: { at1mDb: 35.4, exponent: 1.63, shadowingDb: 1.9 },
    kappa: 0.03,
    fading: { meanLogM: 0.42, deviationLogM: 0.31 },
    clusters: { meanCount: 5.4, perNs: 0.016, decayNs: 14.6, shadowingDb: 0 },
    rays: { decayNs: 6.4, arrivals: { firstShare: 0.0184, perNs: [0.19, 2.97] } },
  },
  {
    setting: "office, no line of sight",
    loss: { at1mDb: 57.9, exponent: 3.07, shadowingDb: 3.9 },
    kappa: 0.71,
    fading: { meanLogM: 0.5, deviationLogM: 0.25 },
    profile: { chi: 0.86, riseNs: 15.21, decayNs: 11.84 },
  },
  {
    setting: "outdoor, line of sight",
    loss: { at1mDb: 45.6, exponent: 1.76, shadowingDb: 0.83 },
    kappa: 0.12,
    fading: { meanLogM: 0.77, deviationLogM: 0.78 },
    // The table's 0.0048 clusters per ns gives half the published delay spread; the report's own program has 0.0448.
    clusters: { meanCount: 13.6, perNs: 0.0448, decayNs: 31.7, shadowingDb: 0 },
    rays: { decayNs: 3.7, arrivals: { firstShare: 0.0078, perNs: [0.27, 2.41] } },
  },
  {
    setting: "outdoor, no line of sight",
    loss: { at1mDb: 73, exponent: 2.5, shadowingDb: 2 },
    kappa: 0.13,
    fading: { meanLogM: 0.56, deviationLogM: 0.25 },
    clusters: { meanCount: 10.5, perNs: 0.0243, decayNs: 104.7, shadowingDb: 0 },
    rays: { decayNs: 9.3, arrivals: { firstShare: 0.062, perNs: [0.15, 1.13] } },
  },
  {
    setting: "industrial, line of sight",
    loss: { at1mDb: 56.7, exponent: 1.2, shadowingDb: 6 },
    kappa: -1.103,
    fading: { meanLogM: 0.36, deviationLogM: 1.13, firstRayM: 12.99 },
    // Overlapping clusters would give twice the published delay spread.
    clusters: { meanCount: 4.75, perNs: 0.0709, decayNs: 13.47, shadowingDb: 4.32, endAtNext: true },
    rays: { decayNs: 0.651, decaySlope: 0.926 },
  },
  {
    setting: "industrial, no line of sight",
    loss: { at1mDb: 56.7, exponent: 2.15, shadowingDb: 6 },
    kappa: -1.427,
    fading: { meanLogM: 0.3, deviationLogM: 1.15 },
    profile: { chi: 1, riseNs: 17.35, decayNs: 85.36 },
  },
  {
    setting: "open outdoor",
    loss: { at1mDb: 48.96, exponent: 1.58, shadowingDb: 3.96 },
    kappa: 0,
    fading: { meanLogM: 4.1, deviationLogM: 2.5 },
    clusters: { meanCount: 3.31, perNs: 0.0305, decayNs: 56, shadowingDb: 0 },
    rays: { decayNs: 0.92, arrivals: { firstShare: 1, perNs: [0.0225, 0.0225] } },
  },
];
