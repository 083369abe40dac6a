export function sinc(x: number): number {
  return Math.abs(x) < 1e-9 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; term > 1e-12 * sum; k++) {
    term *= (x * x) / (4 * k * k);
    sum += term;
  }
  return sum;
}

/** The Kaiser window as a function on -1 to 1. Sidelobes of a filter built with it are about 9 `beta` + 9 dB down. */
export function kaiser(beta: number): (position: number) => number {
  const peak = besselI0(beta);
  return (position) => (Math.abs(position) >= 1 ? 0 : besselI0(beta * Math.sqrt(1 - position * position)) / peak);
}

/** The root-raised-cosine pulse at `x` Nyquist periods from its middle. Its energy is one period. */
export function rootRaisedCosine(x: number, rollOff: number): number {
  if (Math.abs(x) < 1e-9) return 1 + rollOff * (4 / Math.PI - 1);
  const edge = 4 * rollOff * x;
  if (Math.abs(Math.abs(edge) - 1) < 1e-7) {
    const angle = Math.PI / (4 * rollOff);
    return (rollOff / Math.SQRT2) * ((1 + 2 / Math.PI) * Math.sin(angle) + (1 - 2 / Math.PI) * Math.cos(angle));
  }
  const numerator = Math.sin(Math.PI * x * (1 - rollOff)) + edge * Math.cos(Math.PI * x * (1 + rollOff));
  return numerator / (Math.PI * x * (1 - edge * edge));
}

/** How wide that pulse's spectrum is at -10 dB, in cycles per Nyquist period. */
export function tenDbWidth(rollOff: number): number {
  return 1 - rollOff + (2 * rollOff * Math.acos(-0.8)) / Math.PI;
}
