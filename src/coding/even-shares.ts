/** `total` cut into `count` whole parts that differ by at most 1, the shorter ones first. */
export function evenShares(total: number, count: number): number[] {
  return Array.from({ length: count }, (_, part) => Math.floor((total + part) / count));
}
