/** Correlation, covariance and regression, by the updates of Youngs and Cramer, as in PostgreSQL. */
import type { AggregateName, PairAggregateName } from '../../sql/typed.js';
import type { Value } from '../../table/schema.js';
import { clamp } from '../../units.js';
import { addSquares, checkSquares } from './results.js';

/**
 * `x` and `y` are sums, and the next three are sums of products of the distances from the means.
 * `onlyX` is the one value that all x have, or NaN if they differ. Rounding in the sums would
 * otherwise give a constant column a tiny spread, and so a slope and a correlation.
 */
export type Moments = [
  count: number,
  x: number,
  y: number,
  xx: number,
  yy: number,
  xy: number,
  onlyX: number,
  onlyY: number,
];

export function momentsOf(y: number, x: number): Moments {
  // 0 for a finite value, and otherwise NaN.
  const [xx, yy] = [x - x, y - y];
  return [1, x, y, xx, yy, xx + yy, x, y];
}

export function mergeMoments(a: Moments, b: Moments): Moments {
  const count = a[0] + b[0];
  const [x, y] = [a[1] + b[1], a[2] + b[2]];
  const [isOneX, isOneY] = [a[6] === b[6], a[7] === b[7]];
  const gapX = isOneX ? 0 : b[1] * count - x * b[0];
  const gapY = isOneY ? 0 : b[2] * count - y * b[0];
  const scale = 1 / (count * a[0] * b[0]);
  return [
    count,
    x,
    y,
    addSquares(a[3] + b[3], gapX * gapX * scale),
    addSquares(a[4] + b[4], gapY * gapY * scale),
    addSquares(a[5] + b[5], gapX * gapY * scale),
    isOneX ? a[6] : NaN,
    isOneY ? a[7] : NaN,
  ];
}

const mean = (sum: number, only: number, count: number): number =>
  Number.isNaN(only) ? sum / count : only;

/** Whether a product has neither overflowed nor lost digits by coming too near to 0. */
const isAccurate = (product: number): boolean => product >= 2 ** -1022 && product < Infinity;

function correlation([, , , xx, yy, xy]: Moments): number {
  const root = isAccurate(xx * yy) ? Math.sqrt(xx * yy) : Math.sqrt(xx) * Math.sqrt(yy);
  return clamp(xy / root, -1, 1);
}

function determination([, , , xx, yy, xy]: Moments): number {
  return Math.min(1, isAccurate(xx * yy) ? (xy * xy) / (xx * yy) : (xy / xx) * (xy / yy));
}

function intercept([count, x, y, xx, , xy, , onlyY]: Moments): number {
  return xy === 0 ? mean(y, onlyY, count) : (y - (x * xy) / xx) / count;
}

const RESULTS: Record<PairAggregateName, (moments: Moments) => Value> = {
  corr: (moments) => (moments[3] === 0 || moments[4] === 0 ? null : correlation(moments)),
  covar_pop: ([count, , , , , xy]) => xy / count,
  covar_samp: ([count, , , , , xy]) => (count < 2 ? null : xy / (count - 1)),
  regr_count: ([count]) => count,
  regr_avgx: ([count, x, , , , , onlyX]) => mean(x, onlyX, count),
  regr_avgy: ([count, , y, , , , , onlyY]) => mean(y, onlyY, count),
  regr_sxx: ([, , , xx]) => xx,
  regr_syy: ([, , , , yy]) => yy,
  regr_sxy: ([, , , , , xy]) => xy,
  regr_slope: ([, , , xx, , xy]) => (xx === 0 ? null : xy / xx),
  regr_intercept: (moments) => (moments[3] === 0 ? null : intercept(moments)),
  regr_r2: (moments) => (moments[3] === 0 ? null : moments[4] === 0 ? 1 : determination(moments)),
};

export function pairResult(name: PairAggregateName, moments: Moments): Value {
  if (name !== 'regr_count') moments.slice(3, 6).forEach(checkSquares);
  return RESULTS[name](moments);
}

export function takesPairs(name: AggregateName): name is PairAggregateName {
  return name in RESULTS;
}
