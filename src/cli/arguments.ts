import { InvalidArgumentError } from "commander";
import type { Band } from "../dsp/signal.js";
import { parseQuantity } from "../dsp/units.js";

interface Range {
  readonly min?: number;
  readonly above?: number;
  readonly max?: number;
}

function within(value: number, { min, above, max }: Range): number {
  if (above !== undefined && value <= above) throw new InvalidArgumentError(`It must be above ${above}.`);
  if ((min !== undefined && value < min) || (max !== undefined && value > max)) {
    const bounds = max === undefined ? `at least ${min}` : min === undefined ? `at most ${max}` : `${min} to ${max}`;
    throw new InvalidArgumentError(`It must be ${bounds}.`);
  }
  return value;
}

const EXAMPLES: Readonly<Record<string, string>> = { Hz: "6.5GHz or 6.5e9", s: "20ns or 2e-8", "": "2.5" };

/** Reads an option such as `6.5GHz`. A bare number is in `unit`. */
export function quantity(unit: string, range: Range = {}): (text: string) => number {
  return (text) => {
    const value = parseQuantity(text, unit);
    if (value === undefined) {
      const example = EXAMPLES[unit] ?? `12 or 12${unit}`;
      throw new InvalidArgumentError(`Give a number${unit && ` of ${unit}`}, such as ${example}.`);
    }
    return within(value, range);
  };
}

/** Reads a whole number; `1e6` and `2k` are allowed. */
export function wholeNumber(range: Range = {}): (text: string) => number {
  return (text) => {
    const value = parseQuantity(text, "");
    if (value === undefined || !Number.isSafeInteger(value)) throw new InvalidArgumentError("Give a whole number.");
    return within(value, range);
  };
}

/** Reads `LO:HI`. */
export function frequencyBand(text: string): Band {
  const edgesHz = text.split(":").map((edge) => parseQuantity(edge, "Hz"));
  const [lowHz, highHz] = edgesHz;
  if (edgesHz.length !== 2 || lowHz === undefined || highHz === undefined || lowHz < 0 || highHz <= lowHz) {
    throw new InvalidArgumentError("Give a lower and a higher frequency, such as 3.1GHz:4.8GHz.");
  }
  return { lowHz, highHz };
}

/** Gathers an option that may be given many times. */
export function repeatable<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => [...earlier, parse(text)];
}
