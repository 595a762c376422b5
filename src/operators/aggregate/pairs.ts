/** Correlation, covariance and regression, by the updates of Youngs and Cramer, as in PostgreSQL. */
import type { AggregateName, PairAggregateName } from '../../sql/bind/typed.js';
import type { Value } from '../../table/schema.js';

/** The last three are sums of products of the distances from the means. */
export type Moments = [count: number, x: number, y: number, xx: number, yy: number, xy: number];

export function momentsOf(y: number, x: number): Moments {
  // 0 for a finite value, and otherwise NaN.
  const [xx, yy] = [x - x, y - y];
  return [1, x, y, xx, yy, xx + yy];
}

export function mergeMoments(a: Moments, b: Moments): Moments {
  const count = a[0] + b[0];
  const [x, y] = [a[1] + b[1], a[2] + b[2]];
  const [gapX, gapY] = [b[1] * count - x * b[0], b[2] * count - y * b[0]];
  const scale = 1 / (count * a[0] * b[0]);
  return [
    count,
    x,
    y,
    a[3] + b[3] + gapX * gapX * scale,
    a[4] + b[4] + gapY * gapY * scale,
    a[5] + b[5] + gapX * gapY * scale,
  ];
}

export const PAIR_RESULTS: Record<PairAggregateName, (moments: Moments) => Value> = {
  corr: ([, , , xx, yy, xy]) => (xx === 0 || yy === 0 ? null : xy / Math.sqrt(xx * yy)),
  covar_pop: ([count, , , , , xy]) => xy / count,
  covar_samp: ([count, , , , , xy]) => (count < 2 ? null : xy / (count - 1)),
  regr_count: ([count]) => count,
  regr_avgx: ([count, x]) => x / count,
  regr_avgy: ([count, , y]) => y / count,
  regr_sxx: ([, , , xx]) => xx,
  regr_syy: ([, , , , yy]) => yy,
  regr_sxy: ([, , , , , xy]) => xy,
  regr_slope: ([, , , xx, , xy]) => (xx === 0 ? null : xy / xx),
  regr_intercept: ([count, x, y, xx, , xy]) => (xx === 0 ? null : (y - (x * xy) / xx) / count),
  regr_r2: ([, , , xx, yy, xy]) => (xx === 0 ? null : yy === 0 ? 1 : (xy * xy) / (xx * yy)),
};

export function takesPairs(name: AggregateName): name is PairAggregateName {
  return name in PAIR_RESULTS;
}
