import { LuDecomposition, Matrix } from "ml-matrix";
import type { ParameterKind } from "./header.js";

/** 1 for a port whose voltage the parameters give from its current, -1 for the other way round. */
function portSign(kind: ParameterKind, port: number): number {
  return kind === "Z" || (kind === "H" && port === 0) || (kind === "G" && port === 1) ? 1 : -1;
}

/**
 * Turns one interleaved complex matrix of Y, Z, H or G parameters into S parameters, in place: with P normalised and D
 * the ports' signs, S = D (P + I)⁻¹ (P - I). Returns false if no S parameters exist.
 */
export function toScattering(values: Float64Array, kind: ParameterKind, referencesOhms: readonly number[]): boolean {
  const ports = referencesOhms.length;
  const scales = referencesOhms.map((ohms, port) => ohms ** (-portSign(kind, port) / 2));
  // A complex matrix A + jB acts as the real matrix [A -B; B A].
  const real = new Matrix(2 * ports, 2 * ports);
  for (let at = 0; at < ports * ports; at++) {
    const [row, column] = [Math.floor(at / ports), at % ports];
    const [re, im] = [values[2 * at], values[2 * at + 1]].map((part) => part * scales[row] * scales[column]);
    real.set(row, column, re).set(ports + row, ports + column, re);
    real.set(ports + row, column, im).set(row, ports + column, -im);
  }
  const identity = Matrix.eye(2 * ports);
  const factors = new LuDecomposition(Matrix.add(real, identity));
  if (factors.isSingular()) return false;
  const solved = factors.solve(Matrix.sub(real, identity));
  for (let at = 0; at < ports * ports; at++) {
    const [row, column] = [Math.floor(at / ports), at % ports];
    values[2 * at] = portSign(kind, row) * solved.get(row, column);
    values[2 * at + 1] = portSign(kind, row) * solved.get(ports + row, column);
  }
  return true;
}
