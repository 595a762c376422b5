import { Decimal } from '../table/decimal.js';
import { intervalSpan } from '../table/interval.js';
import type { Row, Value } from '../table/schema.js';
import { setKey } from '../table/values.js';

/** Differs in each process, so that a table's author cannot plan its collisions. */
const [SEED] = crypto.getRandomValues(new Int32Array(1));

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function mixValue(hash: number, value: Value): number {
  if (typeof value === 'number' && (value | 0) === value) return mix(mix(hash, value), 0);
  if (typeof value === 'string') {
    for (let at = 0; at < value.length; at++) hash = mix(hash, value.charCodeAt(at));
    return mix(hash, value.length);
  }
  if (value instanceof Decimal) return mixValue(hash, setKey(value));
  if (typeof value === 'object' && value !== null)
    return intervalSpan(value).reduce(mixValue, hash);
  const number = typeof value === 'number' ? value : Number(value);
  if (Number.isNaN(number)) return hash;
  double[0] = number;
  // Neighbouring bigints round to one double.
  if (typeof value === 'bigint') hash ^= Number(value - BigInt(number));
  return mix(mix(hash, halves[0]), halves[1]);
}

/** A hash of the first `count` values. Values that compare as equal have the same hash. */
export function hashValues(values: Row, count: number): number {
  let hash = SEED;
  for (let index = 0; index < count; index++) hash = mixValue(hash, values[index]);
  return hash;
}
