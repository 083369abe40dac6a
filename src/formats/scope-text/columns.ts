import { BenchError } from "../../errors.js";
import { excerpt } from "../text.js";
import { refuseGarbledUnit, unitOf } from "./units.js";

/** What each column of numbers is. Positions count among those columns. */
export interface Roles {
  /** Time stamps in `unitS`, or row numbers if that is undefined. */
  readonly clock?: { readonly position: number; readonly unitS: number | undefined };
  readonly channels: readonly { readonly position: number; readonly name: string; readonly unitVolts: number }[];
  /** The two channels are I and Q. */
  readonly complex: boolean;
}

const TIME = /^(time|t|x|x-axis|zeit|temps|seconds?|s|in [pnuµμm]?s)(?![a-z\d])|^timestamp/i;
const VOLTAGE = /^(ch|channel|c)\W?\d|^(volt|ampl|i\b|re\b|real)/i;
const FREQUENCY = /^freq|[([ ][kmg]?hz\b/i;

const timeUnitOf = (heading: string): number | undefined => unitOf(heading, "s");
const namesTime = (heading: string): boolean => TIME.test(heading) || timeUnitOf(heading) !== undefined;

/** Time may stand still where its digits run out, and start again in a file of several segments. */
function mostlyRises(values: readonly number[]): boolean {
  const steps = values.slice(1).map((value, index) => value - values[index]);
  const [rises, falls] = [steps.filter((step) => step > 0).length, steps.filter((step) => step < 0).length];
  return rises > 10 * falls;
}

function countsRows(values: readonly number[]): boolean {
  const unitSteps = values.filter((value, index) => value - values[index - 1] === 1).length;
  return values.every(Number.isInteger) && unitSteps >= 0.9 * (values.length - 1);
}

/** `samples` holds the first values of each column. */
export function rolesOf(path: string, headings: readonly string[], samples: readonly (readonly number[])[]): Roles {
  if (headings.length > 1 && FREQUENCY.test(headings[0])) {
    throw new BenchError("input.wrong-kind", {
      message: `The first column of ${path} is ${excerpt(headings[0])}: it holds a spectrum, not samples in time.`,
      hint: "Save the waveform itself, or save a network analyser's sweep as Touchstone.",
    });
  }
  for (const heading of headings) refuseGarbledUnit(path, heading);
  const several = headings.length > 1;
  const leads = several && (namesTime(headings[0]) || (!VOLTAGE.test(headings[0]) && mostlyRises(samples[0])));
  const numbered = leads && timeUnitOf(headings[0]) === undefined && countsRows(samples[0]);
  const named = several ? headings.findIndex((heading, at) => namesTime(heading) && !(numbered && at === 0)) : -1;
  const position = named >= 0 ? named : leads ? 0 : -1;
  const unitS =
    position < 0 ? undefined : (timeUnitOf(headings[position]) ?? (countsRows(samples[position]) ? undefined : 1));
  // Some exports repeat the time column beside every channel.
  const isClock = (at: number): boolean =>
    at === position ||
    (at === 0 && leads) ||
    (position >= 0 && namesTime(headings[at])) ||
    (position >= 0 && headings.length > 3 && samples[at].every((value, row) => value === samples[position][row]));
  const channels = headings
    .map((name, at) => ({ position: at, name, unitVolts: unitOf(name, "V") ?? 1 }))
    .filter((channel) => !isClock(channel.position));
  if (channels.length === 0) {
    throw new BenchError("input.empty", {
      message: `${path} has columns of time but none of values.`,
      hint: "Save it again with a channel switched on.",
    });
  }
  const names = channels.map(({ name }) => /^[a-z]*/i.exec(name)?.[0].toLowerCase()).join();
  return {
    clock: position < 0 ? undefined : { position, unitS },
    channels,
    complex: ["i,q", "re,im", "real,imag", "real,imaginary"].includes(names),
  };
}
