/** The relations that read no table: VALUES and `generate_series`. */
import type { Typed } from '../../sql/typed.js';
import type { Builtin } from '../../sql/builtins/builtin.js';
import { addDecimals } from '../../sql/builtins/decimals.js';
import { INTERVAL_BUILTINS } from '../../sql/builtins/intervals.js';
import { problem } from '../../sql/problems.js';
import type { Field, Series, Values } from '../../sql/relation.js';
import { Decimal } from '../../table/types/decimal.js';
import { Interval } from '../../table/types/interval.js';
import type { Row, Value } from '../../table/schema.js';
import { canonicalInteger } from '../../table/types/integer.js';
import { compareValues } from '../../table/types/values.js';
import { clamp } from '../../units.js';
import type { Budget } from '../budget.js';
import {
  Chunk,
  firstRows,
  numberVector,
  type Operator,
  type VectorSource,
} from '../columns/chunk.js';
import { chunksOfRows } from '../columns/column-store.js';
import { chunkEvaluator } from '../expressions/chunk-code.js';

/** Evaluates expressions on a chunk of one row, which has the columns of enclosing queries. */
function evaluator(expressions: readonly Typed[]): (outer: Chunk) => Row {
  const constants = expressions.flatMap((each) => (each.kind === 'constant' ? [each.value] : []));
  if (constants.length === expressions.length) return () => constants;
  const evaluate = chunkEvaluator(expressions);
  return (outer) => {
    let row: Row = [];
    evaluate(outer, (values) => (row = values));
    return row;
  };
}

export function valuesOperator(node: Values, outer: () => Chunk, budget: Budget): Operator {
  // A long list is compiled as it is read, so that its code is never all in memory.
  const compiled = node.rows.length <= budget.chunkRows ? node.rows.map(evaluator) : undefined;
  function* rows(): Generator<Row> {
    for (const [at, row] of node.rows.entries()) yield (compiled?.[at] ?? evaluator(row))(outer());
  }
  return () => chunksOfRows(node.fields, rows(), budget);
}

const shiftTimestamp = (
  INTERVAL_BUILTINS.find(({ name, takes }) => name === '+' && takes[0] === 'timestamp') as Builtin
).run as (timestamp: Value, step: Interval) => Value;

/** NULL if a step that goes only one way leaves the calendar, and so is past any end. */
function nextTimestamp(timestamp: Value, step: Interval): Value {
  try {
    return shiftTimestamp(timestamp, step);
  } catch (error) {
    const parts = [step.months, step.days, step.micros];
    if (parts.every((part) => part >= 0) || parts.every((part) => part <= 0)) return null;
    throw error;
  }
}

function plus(value: Value, step: Value): Value {
  if (step instanceof Interval) return nextTimestamp(value, step);
  if (step instanceof Decimal) return addDecimals(value as Decimal, step);
  if (typeof value === 'number' && typeof step === 'number' && Number.isSafeInteger(value + step)) {
    return value + step;
  }
  // A sum beyond 64 bits is past the end, and so is never given.
  return canonicalInteger(BigInt(value as number) + BigInt(step as number));
}

function* series([start, stop, step]: Row): Generator<Row> {
  if (start === null || stop === null || step === null) return;
  if ([start, stop, step].some((value) => value instanceof Decimal && !value.isFinite)) {
    throw problem('the bounds and step of generate_series must be finite');
  }
  const zero =
    step instanceof Interval
      ? new Interval(0, 0, 0)
      : step instanceof Decimal
        ? new Decimal(0, 0)
        : 0;
  const direction = Math.sign(compareValues(step, zero));
  if (direction === 0) throw problem('step size cannot equal zero');
  const row: Row = [start];
  while (row[0] !== null && direction * compareValues(row[0], stop) <= 0) {
    yield row;
    row[0] = plus(row[0], step);
  }
}

/** The usual series, in which every value and every distance is a safe integer. */
function* plainSeries(
  { id }: Field,
  start: number,
  count: number,
  step: number,
  { chunkRows }: Budget,
): Generator<Chunk> {
  const values = new Float64Array(clamp(count, 0, chunkRows));
  const vector = numberVector(values);
  const source: VectorSource = (wanted) => (wanted === id ? vector : undefined);
  for (let done = 0; done < count; done += values.length) {
    const rows = Math.min(values.length, count - done);
    for (let row = 0; row < rows; row++) values[row] = start + (done + row) * step;
    yield new Chunk(rows, [{ source, rows: firstRows(rows) }]);
  }
}

export function seriesOperator(node: Series, outer: () => Chunk, budget: Budget): Operator {
  const bounds = evaluator([node.start, node.stop, node.step]);
  return () => {
    const values = bounds(outer());
    const [start, stop, step] = values.map((value) => (typeof value === 'number' ? value : NaN));
    return step !== 0 && [start, stop, step, stop - start].every(Number.isSafeInteger)
      ? plainSeries(node.field, start, Math.floor((stop - start) / step) + 1, step, budget)
      : chunksOfRows([node.field], series(values), budget);
  };
}
