import { closest, distance } from "fastest-levenshtein";
import { type Document, isMap, isNode, isScalar, isSeq, Lexer, LineCounter, Parser, parseDocument } from "yaml";
import * as z from "zod";
import { parseQuantity } from "../dsp/units.js";
import { BenchError, messageOf } from "../errors.js";
import { MAX_DOCUMENT_DEPTH, readTextFile } from "./text.js";

const MOST_PROBLEMS_SHOWN = 5;

export type KeyPath = readonly PropertyKey[];

/** A file that has been read and checked. */
export interface Config<Value> {
  readonly value: Value;
  /** An error about a key, with the file and the line: for checks that a schema cannot make. */
  errorAt(path: KeyPath, problem: string, hint?: string): BenchError;
}

/** A number of `unit`, which may also be written as text: `6.5GHz`. */
export function quantitySchema(unit: string, range: z.ZodNumber = z.number()): z.ZodType<number> {
  return z.preprocess((value) => (typeof value === "string" ? (parseQuantity(value, unit) ?? value) : value), range);
}

const describePath = (path: KeyPath): string =>
  path.map((key, k) => (typeof key === "number" ? `[${key}]` : `${k > 0 ? "." : ""}${String(key)}`)).join("");

const isRecord = (value: unknown): value is Record<PropertyKey, unknown> => typeof value === "object" && value !== null;

const KINDS: Readonly<Record<string, string>> = {
  object: "keys with values",
  record: "keys with values",
  array: "a list",
  tuple: "a list",
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
};

function describeValue(value: unknown): string {
  if (value === null) return "empty";
  if (isRecord(value)) return KINDS[Array.isArray(value) ? "array" : "object"];
  return typeof value === "string" ? JSON.stringify(value.slice(0, 60)) : String(value);
}

function suggestion(word: string, known: readonly string[]): string {
  if (known.length === 0) return "";
  const plain = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, "");
  const wanted = plain(word.slice(0, 100));
  const nearest = closest(wanted, known.map(plain));
  const near = distance(wanted, nearest) <= Math.max(2, wanted.length / 2) || nearest.startsWith(wanted);
  return near ? `Did you mean "${known.find((key) => plain(key) === nearest)}"?` : `Known here: ${known.join(", ")}.`;
}

/** Words zod's findings for people. For unknown keys it passes on the known ones, which a finished issue lacks. */
const explain: z.core.$ZodErrorMap = (issue) => {
  const given = describeValue(issue.input);
  switch (issue.code) {
    case "unrecognized_keys":
      return JSON.stringify(issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : []);
    case "invalid_type":
      return issue.input === undefined
        ? "is missing"
        : `must be ${KINDS[issue.expected] ?? issue.expected}, not ${given}`;
    case "invalid_value":
      return `must be ${issue.values.length > 1 ? "one of " : ""}${issue.values.join(", ")}${issue.input === undefined ? "" : `, not ${given}`}`;
    case "too_small":
      if (issue.origin === "number")
        return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}, not ${given}`;
      return issue.minimum === 1 ? "must not be empty" : `needs at least ${issue.minimum} items`;
    case "too_big":
      if (issue.origin === "number")
        return `must be ${issue.inclusive ? "at most" : "below"} ${issue.maximum}, not ${given}`;
      return `has more than ${issue.maximum} ${issue.origin === "string" ? "characters" : "items"}`;
    case "invalid_union":
      if ("options" in issue && Array.isArray(issue.options)) return `must be one of ${issue.options.join(", ")}`;
      return issue.input === undefined ? "is missing" : `cannot be ${given}`;
    default:
      return undefined;
  }
};

interface Problem {
  readonly path: KeyPath;
  readonly text: string;
  readonly unknownKey?: boolean;
}

function problemsOf(issue: z.core.$ZodIssue, parent: KeyPath = []): Problem[] {
  const path = [...parent, ...issue.path];
  if (issue.code === "unrecognized_keys") {
    const known: string[] = issue.message.startsWith("[") ? JSON.parse(issue.message) : [];
    return issue.keys.slice(0, 100).map((key) => ({
      path: [...path, key],
      text: `is not a known key. ${suggestion(key, known)}`.trim(),
      unknownKey: true,
    }));
  }
  if (issue.code === "invalid_union") {
    // The alternative that is of the right kind, and has least wrong with it, is the one that was meant.
    const [meant] = issue.errors
      .filter((issues) => !issues.some((inner) => inner.path.length === 0 && /^invalid_(type|value)$/.test(inner.code)))
      .sort((a, b) => a.length - b.length);
    if (meant) return meant.flatMap((inner) => problemsOf(inner, path));
  }
  return [{ path, text: issue.message }];
}

/** Where the key stands or, if it is missing, the nearest one round it. */
function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = isNode(node) ? (node.range?.[0] ?? 0) : 0;
  for (const key of path) {
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    node = isSeq(node) ? node.items[Number(key)] : pair?.value;
    const marker = pair?.key ?? node;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
  }
  return offset;
}

/** The offset at which nesting passes the limit. It is found before parsing, whose recursion it would overflow. */
function tooDeepAt(text: string): number | undefined {
  const parser = new Parser();
  for (const token of new Lexer().lex(text)) {
    for (const _document of parser.next(token));
    if (parser.stack.length <= MAX_DOCUMENT_DEPTH + 1) continue;
    if (parser.stack.filter((entry) => "items" in entry).length > MAX_DOCUMENT_DEPTH) return parser.offset;
  }
  return undefined;
}

/** Aliases can nest a value in itself. */
function depthWithin(value: unknown, levels: number): boolean {
  return !isRecord(value) || (levels > 0 && Object.values(value).every((inner) => depthWithin(inner, levels - 1)));
}

/** Checks YAML or JSON against a schema. `name` is what errors call the file; `kind` is what it is: "bench file". */
export function parseConfig<Value>(
  source: string,
  name: string,
  schema: z.ZodType<Value>,
  kind: string,
): Config<Value> {
  const failure = (message: string, hint?: string): BenchError => new BenchError("input.bad-config", { message, hint });
  // Text that is pasted from a web page has no-break spaces for its indents and after its colons.
  const text = source
    .replace(/\r(?!\n)/g, "\n")
    .replace(/^[- \u00a0]+|:\u00a0+/gm, (run) => run.replaceAll("\u00a0", " "));
  const deepAt = tooDeepAt(text);
  const tooDeep = `the ${kind} is nested more than ${MAX_DOCUMENT_DEPTH} levels deep.`;
  if (deepAt !== undefined) throw failure(`${name}, line ${text.slice(0, deepAt).split("\n").length}: ${tooDeep}`);

  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: "error" });
  const place = (offset: number): string => `${name}, line ${lineCounter.linePos(offset).line}`;
  const [broken] = document.errors;
  if (broken) {
    const repeated =
      broken.code === "DUPLICATE_KEY" && /^[^:\n]{0,60}/.exec(text.slice(broken.pos[0], broken.pos[0] + 60));
    const problem = repeated
      ? `${repeated[0]} is given twice`
      : broken.code === "MULTIPLE_DOCS"
        ? "a second document begins"
        : broken.message;
    throw failure(`${place(broken.pos[0])}: ${problem.slice(0, 200)}.`, `A ${kind} is YAML or JSON.`);
  }
  let data: unknown;
  try {
    data = document.toJS();
  } catch (error) {
    throw failure(`${name}: ${messageOf(error)}.`);
  }
  if (data === null) throw failure(`${name}: the ${kind} is empty.`);
  if (!depthWithin(data, MAX_DOCUMENT_DEPTH)) throw failure(`${name}: ${tooDeep}`);

  const sentence = ({ path, text: problem }: Problem): string =>
    `${place(offsetOf(document, path))}: ${describePath(path) || `the ${kind}`} ${problem}${/[.?]$/.test(problem) ? "" : "."}`;
  const result = schema.safeParse(data, { error: explain });
  if (result.success)
    return { value: result.data, errorAt: (path, problem, hint) => failure(sentence({ path, text: problem }), hint) };
  // A misspelt key is the likely cause of a missing one, so it comes first.
  const problems = result.error.issues
    .flatMap((issue) => problemsOf(issue))
    .sort((a, b) => Number(!a.unknownKey) - Number(!b.unknownKey));
  const more = problems.length > MOST_PROBLEMS_SHOWN ? [`And ${problems.length - MOST_PROBLEMS_SHOWN} more.`] : [];
  throw failure([...problems.slice(0, MOST_PROBLEMS_SHOWN).map(sentence), ...more].join("\n  "));
}

/** Reads a YAML or JSON file. Schemas should use `z.strictObject`, so that a misspelt key is an error. */
export function readConfig<Value>(path: string, schema: z.ZodType<Value>, kind: string): Config<Value> {
  return parseConfig(readTextFile(path), path, schema, kind);
}

/** The `version` key of a format whose latest version is `latest`. It may be left out; a newer one is refused. */
export function versionSchema(latest: number): z.ZodType<number> {
  const error = (issue: { input?: unknown }): string =>
    `is ${issue.input}, but this uwbench reads up to version ${latest}. Update uwbench.`;
  return quantitySchema("", z.number().int().min(1).max(latest, { error })).default(latest);
}
