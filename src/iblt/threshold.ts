/**
 * Where peeling stops working in large tables, and how sharply. docs/sizing.md has the formulas.
 */
import { checkInteger } from './checks.js';

export const MOST_HASHES = 32;

export interface Transition {
  /** Keys for each cell at the threshold: 1 / c_k. */
  readonly load: number;
  /** With m cells, the load at which listing first fails has the deviation α / √m … */
  readonly alpha: number;
  /** … and its mean lies β / m^(2/3) below `load`. */
  readonly beta: number;
}

/**
 * The paper's condition, 1 − exp(−kαx^(k−1)) < x for all x, first fails where the two sides touch.
 * With μ = kαx^(k−1), equal values give x = 1 − e^−μ, and equal slopes give e^μ = 1 + (k − 1)μ.
 */
function solve(k: number): Transition {
  let mu = k;
  for (let i = 0; i < 100; i++) mu = Math.log1p((k - 1) * mu);
  const x = -Math.expm1(-mu);
  const load = mu / (k * x ** (k - 1));
  const curvature = ((k - 1) * mu - (k - 2)) / (x * mu);
  return {
    load,
    alpha: Math.sqrt(load * ((k - 1) / (k * x ** (k - 1)) - 1)),
    beta: (Math.cbrt(((k - 2) / (k - 1)) ** 2 / curvature) * (k - 1) * load) / (mu * x),
  };
}

const transitions: Transition[] = [];

export function transition(hashes: number): Transition {
  return (transitions[hashes] ??= solve(hashes));
}

export function checkHashes(hashes: number): number {
  return checkInteger('hashes', hashes, 3, MOST_HASHES);
}

/**
 * The paper's c_k: large tables list completely above this many cells a key, and not below.
 *
 * @example
 * threshold(3); // About 1.222
 */
export function threshold(hashes: number): number {
  return 1 / transition(checkHashes(hashes)).load;
}
