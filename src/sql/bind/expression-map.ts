import { sameExpression, type Typed } from '../typed.js';

/** A map whose keys are expressions, alike by `sameExpression`. A look-up does not pass over them all. */
export class ExpressionMap<T> {
  readonly #buckets = new Map<number, [Typed, T][]>();

  get(expression: Typed): T | undefined {
    return this.#buckets
      .get(hashOf(expression))
      ?.find(([key]) => sameExpression(key, expression))?.[1];
  }

  /** Gives the value that the expression already has, or else gives it this one. */
  add(expression: Typed, value: T): T {
    const known = this.get(expression);
    if (known !== undefined) return known;
    const hash = hashOf(expression);
    const bucket = this.#buckets.get(hash);
    if (bucket) bucket.push([expression, value]);
    else this.#buckets.set(hash, [[expression, value]]);
    return value;
  }
}

const HASHES = new WeakMap<Typed, number>();

function hashOf(expression: Typed): number {
  if (expression.kind === 'column') return expression.index + 1;
  if (expression.kind === 'constant') {
    return typeof expression.value === 'number' ? expression.value | 0 : 0;
  }
  let hash = HASHES.get(expression);
  if (hash === undefined) {
    hash = expression.args.reduce((sum, arg) => (Math.imul(sum, 8191) + hashOf(arg)) | 0, 1);
    HASHES.set(expression, hash);
  }
  return hash;
}
