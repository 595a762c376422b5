/** Puts rows that are held in memory in order. */
import { canFail, type Typed } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import type { Field, SortKey } from '../../sql/relation.js';
import { Decimal } from '../../table/types/decimal.js';
import type { ColumnType, Value } from '../../table/schema.js';
import { writeUtf8 } from '../../table/types/text.js';
import { OverBudget, type Budget } from '../budget.js';
import { cellComparer } from '../columns/cells.js';
import { isNullIn, PAUSE, valueIn, type Chunk, type Vector } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import { chunkEvaluator } from '../expressions/chunk-code.js';
import { comparer } from '../ordering.js';
import { MergeSort, SORTING_BYTES_PER_ROW, type KeyColumn } from './merge-sort.js';

/** A node's input columns, and then those of an enclosing query that its expressions read. */
export function heldFields(input: readonly Field[], expressions: readonly Typed[]): Field[] {
  const fields = new Map(input.map((field) => [field.id, field]));
  const visit = (part: Typed): void => {
    if (part.kind === 'column' && !fields.has(part.index)) {
      fields.set(part.index, { id: part.index, type: storedType(part.type) });
    }
    part.args.forEach(visit);
  };
  expressions.forEach(visit);
  return [...fields.values()];
}

export interface SortedRows {
  numbers: Uint32Array;
  /** How many of the first keys two rows are alike in. */
  sharedKeys(a: number, b: number): number;
}

/**
 * Compiles the keys, and gives what sorts a store by them. All that it holds is charged to `budget`,
 * which the caller closes. It gives pauses as it works, and throws row errors and `OverBudget`.
 */
export function heldOrder(
  keys: readonly SortKey[],
): (store: ColumnStore, budget: Budget) => Generator<Chunk, SortedRows> {
  const evaluators = keys.map(({ value }) =>
    value.kind === 'column' ? undefined : chunkEvaluator([value]),
  );
  return function* (store, budget) {
    const { count } = store;
    budget.charge(count * SORTING_BYTES_PER_ROW);
    const columns: KeyColumn[] = [];
    for (const [index, key] of keys.entries()) {
      if (key.value.kind === 'column') columns.push(storedKey(key, store.source(key.value.index)!));
      else columns.push(yield* computedKey(key, evaluators[index]!, store, budget));
    }
    const sharedKeys = (a: number, b: number): number => {
      let shared = 0;
      while (shared < columns.length && columns[shared].compare(a, b) === 0) shared++;
      return shared;
    };
    const numbers = yield* new MergeSort(columns, count).sorted();
    budget.charge(numbers.byteLength - count * SORTING_BYTES_PER_ROW);
    return { numbers, sharedKeys };
  };
}

/** An ascending prefix, or undefined for NULL, in the key's direction. */
function directed({ descending, nullsFirst }: SortKey, prefix: number | undefined): number {
  if (prefix === undefined) return nullsFirst ? -Infinity : Infinity;
  return (descending ? -1 : 1) * (Number.isNaN(prefix) ? Infinity : prefix);
}

/** This many bytes of text make an integer that a double holds. */
const PREFIX_BYTES = 6;

function textPrefix(bytes: Uint8Array, start: number, end: number): number {
  let prefix = 0;
  for (let at = start; at < start + PREFIX_BYTES; at++) {
    prefix = prefix * 256 + (at < end ? bytes[at] : 0);
  }
  return prefix;
}

const scratch = new Uint8Array(4 * PREFIX_BYTES);

function valuePrefix(value: Value): number | undefined {
  if (value === null) return undefined;
  if (typeof value === 'string') {
    return textPrefix(scratch, 0, writeUtf8(value.slice(0, PREFIX_BYTES + 1), scratch, 0));
  }
  if (typeof value !== 'object') return Number(value);
  return value instanceof Decimal ? value.toNumber() : 0;
}

function storedKey(key: SortKey, vector: Vector): KeyColumn {
  const { value, descending, nullsFirst } = key;
  const type: ColumnType = storedType(value.type);
  const compareCells = cellComparer(type);
  const [sign, nullSign] = [descending ? -1 : 1, nullsFirst ? -1 : 1];
  return {
    compare(a, b) {
      const isNullA = isNullIn(vector, a);
      const isNullB = isNullIn(vector, b);
      if (isNullA || isNullB) return nullSign * (Number(isNullA) - Number(isNullB));
      return sign * compareCells(vector, a, vector, b);
    },
    prefix(row, depth) {
      if (type !== 'text' || isNullIn(vector, row)) {
        return directed(key, valuePrefix(valueIn(vector, type, row)));
      }
      const { text, starts } = vector;
      return directed(key, textPrefix(text, starts[row] + depth * PREFIX_BYTES, starts[row + 1]));
    },
    isLong: type === 'text',
  };
}

type Evaluator = ReturnType<typeof chunkEvaluator>;

/** A computed key is held if there is room, and otherwise worked out again for each comparison. */
function* computedKey(
  key: SortKey,
  evaluate: Evaluator,
  store: ColumnStore,
  budget: Budget,
): Generator<Chunk, KeyColumn> {
  const held = new ColumnStore([{ id: 0, type: storedType(key.value.type) }], budget);
  try {
    held.reserve(store.count);
    for (const chunk of store.chunks()) {
      evaluate(chunk, (values) => held.addRow(values));
      yield PAUSE;
    }
    return storedKey(key, held.columns[0]);
  } catch (error) {
    if (!(error instanceof OverBudget)) throw error;
    held.close();
  }
  for (const chunk of canFail(key.value) ? store.chunks() : []) {
    evaluate(chunk, () => {});
    yield PAUSE;
  }
  return recomputedKey(key, evaluate, store);
}

function recomputedKey(key: SortKey, evaluate: Evaluator, store: ColumnStore): KeyColumn {
  const rows = new Uint32Array(1);
  const chunk = store.chunk(rows, 1);
  const compare = comparer([key]);
  const keyOf = (row: number): Value[] => {
    let found: Value[] = [];
    rows[0] = row;
    evaluate(chunk, (values) => (found = values));
    return found;
  };
  return {
    compare: (a, b) => compare(keyOf(a), keyOf(b)),
    prefix: (row) => directed(key, valuePrefix(keyOf(row)[0])),
    isLong: false,
  };
}

/** Runs work that pauses to its end. */
export function withoutPauses<T>(work: Generator<Chunk, T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
