import { BenchError, messageOf } from "../errors.js";
import { MAX_DOCUMENT_DEPTH } from "./text.js";

function nestingOf(json: string): number {
  let [depth, deepest, quoted] = [0, 0, false];
  for (let i = 0; i < json.length; i++) {
    const character = json[i];
    if (character === '"') quoted = !quoted;
    else if (quoted) i += character === "\\" ? 1 : 0;
    else if (character === "{" || character === "[") deepest = Math.max(deepest, ++depth);
    else if (character === "}" || character === "]") depth--;
  }
  return deepest;
}

/** `name` says in errors where the text came from. */
export function parseJson(text: string, name: string): unknown {
  if (nestingOf(text) > MAX_DOCUMENT_DEPTH) {
    throw new BenchError("input.too-large", {
      message: `${name} is nested more than ${MAX_DOCUMENT_DEPTH} levels deep.`,
      hint: "Check that it is the file you meant.",
    });
  }
  try {
    return JSON.parse(text);
  } catch (cause) {
    const position = /position (\d+)/.exec(messageOf(cause));
    const place = position ? ` on line ${text.slice(0, Number(position[1])).split("\n").length}` : "";
    throw new BenchError("input.bad-json", {
      message: `${name} is not valid JSON${place}: ${messageOf(cause)}.`,
      hint: "Mend it in an editor, or save it again.",
      cause,
    });
  }
}
