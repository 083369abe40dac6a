import type { Band, SignalFormat } from "./signal.js";

export const dbToPower = (db: number): number => 10 ** (db / 10);
export const dbToAmplitude = (db: number): number => 10 ** (db / 20);
export const powerToDb = (ratio: number): number => 10 * Math.log10(ratio);
export const amplitudeToDb = (ratio: number): number => 20 * Math.log10(ratio);

export const SPEED_OF_LIGHT_M_PER_S = 299_792_458;

const PREFIX_EXPONENTS: Readonly<Record<string, number>> = {
  "": 0,
  p: -12,
  n: -9,
  u: -6,
  µ: -6,
  μ: -6,
  m: -3,
  k: 3,
  K: 3,
  M: 6,
  G: 9,
  g: 9,
  T: 12,
};

/**
 * Reads `6.5GHz`, `6.5G`, `6.5e9` or `20 ns` as a number of `unit`. Hertz may also be written `S/s` or `Sa/s`.
 * Returns undefined for anything else, a wrong unit included.
 */
export function parseQuantity(text: string, unit: string): number | undefined {
  const match = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d+))?\s*(\S*)$/i.exec(text.trim());
  if (!match) return undefined;
  const [, digits, exponent = "0", suffix] = match;
  const spellings = unit === "Hz" ? ["hz", "s/s", "sa/s", "sps"] : [unit.toLowerCase()];
  const spelling = spellings.find((name) => suffix.toLowerCase().endsWith(name)) ?? "";
  let prefix = suffix.slice(0, suffix.length - spelling.length);
  // Nobody means millihertz by "mhz".
  if (unit === "Hz" && prefix === "m" && spelling) prefix = "M";
  if (!Object.hasOwn(PREFIX_EXPONENTS, prefix) || (prefix && /^(dB|ppm)/.test(unit))) return undefined;
  const value = Number(`${digits}e${Number(exponent) + PREFIX_EXPONENTS[prefix]}`);
  return Number.isFinite(value) ? value : undefined;
}

/** `3993600000, "Hz"` gives `3.9936 GHz`. */
export function formatQuantity(value: number, unit: string, digits = 5): string {
  const rounded = Number(value.toPrecision(digits));
  const step = rounded === 0 ? 0 : Math.min(Math.max(Math.floor(Math.log10(Math.abs(rounded)) / 3), -4), 4);
  const prefix = ["p", "n", "µ", "m", "", "k", "M", "G", "T"][step + 4] ?? "";
  return `${Number((rounded / 1000 ** step).toPrecision(digits))} ${prefix}${unit}`;
}

/** One decimal, and no sign on a zero. */
export const tenths = (value: number): string => value.toFixed(1).replace(/^-0\.0$/, "0.0");

export function formatBand({ lowHz, highHz }: Band): string {
  return `${formatQuantity(lowHz, "Hz")} to ${formatQuantity(highHz, "Hz")}`;
}

export function describeFormat({ complex, sampleRateHz, centerHz }: SignalFormat): string {
  const rate = formatQuantity(sampleRateHz, "S/s");
  return complex ? `${rate} complex at ${formatQuantity(centerHz, "Hz")}` : `${rate} real`;
}

/** `1 sample`, `2 samples`; or, given both forms, `1 sample was`, `2 samples were`. */
export const plural = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;
