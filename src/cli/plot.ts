export interface Curve {
  readonly xs: ArrayLike<number>;
  readonly ys: ArrayLike<number>;
}

export interface Plot extends Curve {
  readonly xUnit: string;
  readonly yUnit: string;
  /** Values outside are drawn at the edge. */
  readonly yRange: readonly [low: number, high: number];
  /** Drawn as a line over the bars, such as an emission mask. */
  readonly limit?: Curve;
  readonly columns?: number;
  readonly rows?: number;
}

const EIGHTHS = " ▁▂▃▄▅▆▇█";
const TICK_SPACING = 10;

/** One value for each column. Where points share a column `pick` chooses; a column without any is interpolated. */
function columnsOf({ xs, ys }: Curve, [low, high]: readonly number[], count: number, pick: typeof Math.max): number[] {
  const values: number[] = Array(count).fill(Number.NaN);
  const positionOf = (point: number): number => ((xs[point] - low) / (high - low || 1)) * (count - 1);
  for (let point = 0; point < xs.length; point++) {
    const column = Math.round(positionOf(point));
    if (column >= 0 && column < count)
      values[column] = Number.isNaN(values[column]) ? ys[point] : pick(values[column], ys[point]);
    if (point === 0) continue;
    const [from, to] = [positionOf(point - 1), positionOf(point)];
    for (let between = Math.max(Math.round(from) + 1, 0); between < Math.min(column, count); between++) {
      values[between] = ys[point - 1] + ((ys[point] - ys[point - 1]) * (between - from)) / (to - from);
    }
  }
  return values;
}

function axisOf([low, high]: readonly number[], count: number): [line: string, labels: string] {
  const least = ((high - low || 1) * TICK_SPACING) / count;
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((multiple) => multiple * decade >= least) ?? 10);
  const line = Array(count).fill("─");
  let labels = "";
  for (let tick = Math.ceil(low / step); tick * step <= high; tick++) {
    const column = Math.round(((tick * step - low) / (high - low || 1)) * (count - 1));
    line[column] = "┬";
    labels = labels.padEnd(column) + Number((tick * step).toPrecision(12));
  }
  return [line.join(""), labels];
}

/** A curve as bars, for a terminal. Each column shows its highest point, so that no peak is lost. `xs` must rise. */
export function formatPlot(plot: Plot): string {
  const { xs, xUnit, yUnit, yRange, limit, columns = 64, rows = 8 } = plot;
  const xRange = [xs[0], xs[xs.length - 1]];
  const heightOf = (value: number): number => (rows * (value - yRange[0])) / (yRange[1] - yRange[0]);
  const bars = columnsOf(plot, xRange, columns, Math.max).map(heightOf);
  const limits = limit ? columnsOf(limit, xRange, columns, Math.min).map(heightOf) : [];
  const labelOf = (row: number): string =>
    row % 2 === 0
      ? `${Number((yRange[1] - (row * (yRange[1] - yRange[0])) / rows).toFixed(1))}${row ? "" : ` ${yUnit}`}`
      : "";
  const margin = Math.max(...Array.from({ length: rows }, (_, row) => labelOf(row).length));
  const lines = Array.from({ length: rows }, (_, row) => {
    const floor = rows - 1 - row;
    const cells = bars.map((height, column) => {
      const eighths = Math.min(Math.max(Math.round(8 * (height - floor)), 0), 8) || 0;
      if (Math.floor(limits[column]) !== floor) return EIGHTHS[eighths];
      return height > limits[column] ? "!" : eighths > 4 ? EIGHTHS[eighths] : "─";
    });
    return `${labelOf(row).padStart(margin)} ${row % 2 ? "│" : "┤"}${cells.join("")}`.trimEnd();
  });
  const [axis, labels] = axisOf(xRange, columns);
  return [...lines, `${" ".repeat(margin)} └${axis}`, `${" ".repeat(margin + 2)}${labels} ${xUnit}`].join("\n");
}
