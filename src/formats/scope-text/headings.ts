import { cellsOf, isEmpty, isNumber, type Separator } from "../cells.js";
import { isUnit, unitOf } from "./units.js";

/** A row of units, a rule or a remark may stand between the names and the numbers. */
const NEAREST_LINES = 4;

const isPlaceholder = (cell: string): boolean => /^[-–=_\s()[\]]*$/.test(cell);
const isUnitCell = (cell: string): boolean => isUnit(cell) || /^\W*sequence\W*$/i.test(cell);
const isUnitRow = (cells: readonly string[]): boolean =>
  cells.some(isUnitCell) && cells.every((cell) => isUnitCell(cell) || isPlaceholder(cell));
/** As in `Time (ns)`. A setting such as `Delay (ns)` has a number beside it. */
const namesTimeUnit = (cells: readonly string[]): boolean =>
  cells.some((cell) => /\S\s*[([（]/.test(cell) && unitOf(cell, "s") !== undefined) && !cells.some(isNumber);

/** The heading of each of `columns` with its unit, or "". `above` are the lines before the first row. */
export function headingsOf(above: readonly string[], separator: Separator, columns: readonly number[]): string[] {
  const rows = above
    .slice(-NEAREST_LINES)
    .map((text) => cellsOf(text.replace(/^\s*(#|%|!|\/\/)/, ""), separator))
    .map((cells) => columns.map((column) => cells[column]?.trim() ?? ""))
    .filter((cells) => cells.every(isEmpty) || !cells.every(isPlaceholder));
  const none = columns.map(() => "");
  const [second = none, last = none] = [rows.at(-2), rows.at(-1)];
  if (isUnitRow(last)) {
    const isSetting = columns.length === 2 && isNumber(second[1]) && !/^x/i.test(second[0]);
    if (second.some(isEmpty) || /[:=]/.test(second.join()) || isSetting) return last;
    return last.map((cell, at) =>
      isPlaceholder(cell) ? second[at] : `${second[at]} (${cell.replace(/[()[\]]/g, "")})`,
    );
  }
  const timed = rows.findLast((cells) => namesTimeUnit(cells) && (cells === last || !cells.some(isEmpty)));
  if (timed && (timed === last || (columns.length > 1 && /^\W*(time|t)\b/i.test(timed[0])))) return timed;
  // A data frame's column of row numbers has no name.
  const named = columns.length > 2 ? last.slice(1) : last;
  return named.some(isEmpty) ? none : last;
}
