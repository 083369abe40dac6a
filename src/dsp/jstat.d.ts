declare module "jstat" {
  const jStat: {
    lowRegGamma(a: number, x: number): number;
    gammaln(x: number): number;
    beta: { inv(probability: number, a: number, b: number): number };
    gamma: { inv(probability: number, shape: number, scale: number): number };
    normal: { inv(probability: number, mean: number, deviation: number): number };
    studentt: { inv(probability: number, degreesOfFreedom: number): number };
  };
  export default jStat;
}
