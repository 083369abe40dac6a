import { binomialInterval, type Interval } from "../../dsp/intervals.js";
import { formatQuantity } from "../../dsp/units.js";
import { scientific } from "../link/rate-text.js";
import { describeValues } from "../sweep/axes.js";
import type { Reading, Subject } from "./measurements.js";
import type { Limit, Range } from "./schema.js";

export interface NamedLimit extends Limit {
  readonly measurement: string;
}

/** One limit, held against one receiver, point or response. */
export interface Check extends Range {
  readonly measurement: string;
  readonly subject: Subject["values"];
  readonly value: number | null;
  readonly interval?: Interval;
  readonly pass: boolean;
  /** The finding, as a sentence. */
  readonly text: string;
}

type Finding = readonly [pass: boolean, words: string];

export function appliesTo({ where = {} }: Limit, values: Subject["values"]): boolean {
  return Object.entries(where).every(([key, wanted]) => {
    const value = values[key];
    if (typeof wanted !== "object") return value !== undefined && String(value) === String(wanted);
    return typeof value === "number" && value >= (wanted.min ?? value) && value <= (wanted.max ?? value);
  });
}

/** How many packets would bring the upper bound down to `max`, if errors went on coming at the same rate. */
function packetsNeeded(
  measurement: string,
  { value, rate }: Required<Pick<Reading, "rate">> & { value: number },
  max: number,
): number {
  const { packetCount } = rate.counts;
  if (measurement === "ber") {
    // The interval narrows with the packets while there are no errors, and with their root once there are.
    return Math.ceil(packetCount * ((rate.interval[1] - value) / (max - value)) ** (value === 0 ? 1 : 2));
  }
  const enough = (count: number): boolean => binomialInterval(value * count, count)[1] <= max;
  if (value === 0) return Math.ceil(Math.log(0.025) / Math.log1p(-max));
  let count = packetCount;
  while (!enough(count) && count < 1e9) count = Math.ceil(1.02 * count);
  return count;
}

function judgeRate(
  measurement: string,
  value: number,
  rate: NonNullable<Reading["rate"]>,
  { min, max }: Range,
): Finding {
  const [lower, upper] = rate.interval;
  const { packetCount, packetErrors, bitCount, bitErrors } = rate.counts;
  const counts =
    measurement === "per" ? `${packetErrors} of ${packetCount} packets` : `${bitErrors} of ${bitCount} bits`;
  const found = `is ${scientific(value)} (${counts})`;
  if (max !== undefined && value > max) return [false, `${found}, above the limit of ${max}`];
  if (min !== undefined && value < min) return [false, `${found}, below the limit of ${min}`];
  if (max !== undefined && upper > max) {
    const needed =
      value < max ? ` At this rate it takes about ${packetsNeeded(measurement, { value, rate }, max)} packets` : "";
    const words = `too few packets were sent to show that it is at most ${max}: its 95% bound is ${scientific(upper)}`;
    return [false, `${found}, but ${words}${needed && `.${needed}`}`];
  }
  if (min !== undefined && lower < min) {
    const words = `too few packets were sent to show that it is at least ${min}: its 95% bound is ${scientific(lower)}`;
    return [false, `${found}, but ${words}`];
  }
  const bounds = [
    ...(min === undefined ? [] : [`${scientific(lower)} ≥ ${min}`]),
    ...(max === undefined ? [] : [`${scientific(upper)} ≤ ${max}`]),
  ];
  return [true, `${found}; 95% bound ${bounds.join(" and ")}`];
}

function judgeValue(measurement: string, value: number, { min, max }: Range, orMore = false): Finding {
  const shown = (number = 0): string =>
    measurement.endsWith("Hz")
      ? formatQuantity(number, "Hz", 6)
      : `${Number.isInteger(number) ? number : Number(number.toPrecision(5))}`;
  const [found, least, most] = [`is ${shown(value)}${orMore ? " or more" : ""}`, shown(min), shown(max)];
  if (max !== undefined && value > max) return [false, `${found}, above the limit of ${most}`];
  if (orMore && (max !== undefined || value < (min ?? value)))
    return [false, `${found}, so the limit is not shown to hold`];
  if (min !== undefined && value < min) return [false, `${found}, below the limit of ${least}`];
  const range =
    min === undefined ? `at most ${most}` : max === undefined ? `at least ${least}` : `from ${least} to ${most}`;
  return [true, `${found}, and must be ${range}`];
}

function judge(limit: NamedLimit, reading: Reading, subject: Subject, others: readonly NamedLimit[]): Finding {
  const { value, rate, whyNot = "it is not a number" } = reading;
  if (value === null || Number.isNaN(value)) return [false, `was not measured: ${whyNot}`];
  const finding = rate
    ? judgeRate(limit.measurement, value, rate, limit)
    : judgeValue(limit.measurement, value, limit, reading.orMore);
  if (!finding[0] || limit.max === undefined || !["ber", "bitErrors"].includes(limit.measurement)) return finding;
  // Bits are counted in found packets only, so a link that loses most of its packets could have a perfect BER.
  const missed = subject.read("missedPackets").value;
  const bounded = others.some(
    ({ measurement, max }) => max !== undefined && ["per", "packetErrors", "missedPackets"].includes(measurement),
  );
  if (missed === 0 || bounded) return finding;
  return [false, `says nothing of the ${missed} packets that were missed. Add a limit on per or missedPackets`];
}

/** Holds each limit against each subject that it is for. `caseValues` are the step's place in its matrix. */
export function checkLimits(
  limits: readonly NamedLimit[],
  subjects: readonly Subject[],
  caseValues: Subject["values"],
): Check[] {
  return subjects.flatMap((subject) => {
    const own = limits.filter((limit) => appliesTo(limit, { ...caseValues, ...subject.values }));
    const { receiver, ...place } = subject.values;
    const label = [describeValues(place), receiver].filter(Boolean).join(", ");
    return own.map((limit) => {
      const { measurement, min, max } = limit;
      const reading = subject.read(measurement);
      const [pass, words] = judge(limit, reading, subject, own);
      return {
        ...{ measurement, subject: subject.values, min, max, value: reading.value, interval: reading.rate?.interval },
        pass,
        text: `${label && `${label}: `}${measurement} ${words}.`,
      };
    });
  });
}
