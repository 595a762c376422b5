/**
 * Compiled loops that add a chunk's rows to an aggregate. Each aggregate has a loop of its own, which
 * keeps the code small enough for the engine to inline its calls.
 */
import { columnsOf, type Aggregate, type Typed } from '../../sql/typed.js';
import { storedType } from '../../sql/builtins/builtin.js';
import type { CodeWriter } from '../../sql/code/code-writer.js';
import { anyOf, scaledForm } from '../../sql/code/scaled-code.js';
import type { Field } from '../../sql/relation.js';
import type { Budget } from '../budget.js';
import {
  firstRows,
  isNullIn,
  numberVector,
  Picker,
  RowList,
  type Chunk,
  type Vector,
} from '../columns/chunk.js';
import { chunkCode, chunkEvaluator, overChunk } from '../expressions/chunk-code.js';
import { aggregateInputs, type Accumulator } from './accumulator.js';
import { accumulatorFor, Count } from './accumulators.js';
import { KeyTable } from '../columns/key-table.js';
import { Collected, isOrdered, orderedFolds } from './ordered.js';

type Feed = (chunk: Chunk, groups: Uint32Array, accumulator: Accumulator) => void;

/** One aggregate at work. Row `place` of a chunk belongs to the group `groups[place]`. */
export interface Feeder {
  accumulator: Accumulator;
  add(chunk: Chunk, groups: Uint32Array): void;
}

/** A longer CASE is not taken apart, since each branch nests the code more deeply. */
const MOST_CASE_ARGUMENTS = 17;

/** A statement that adds a decimal expression's value, if it has one, with no object made where it can be. */
function addDecimal(expression: Typed, code: CodeWriter): string {
  const { kind, args } = expression;
  if (kind === 'case' && args.length <= MOST_CASE_ARGUMENTS) {
    let chain = '';
    for (let at = 0; at + 1 < args.length; at += 2) {
      chain += `if (${code.test(args[at])}) { ${addDecimal(args[at + 1], code)} } else `;
    }
    return `${chain}{ ${addDecimal(args[args.length - 1], code)} }`;
  }
  const general = code.unlessNull(expression, (value) => `accumulator.add(group, ${value});`);
  const scaled = scaledForm(expression, code);
  if (!scaled) return general;
  const { nullTests, mixedTests, units, scale, places } = scaled;
  // Where each column has one scale, every row has the chunk's places.
  const isEven = code.perChunk(`!${anyOf(mixedTests)}`);
  return `if (!${anyOf(nullTests)}) {
    const units = ${units};
    if (units === units) accumulator.addUnits(group, units, ${scale}, ${isEven} ? ${scale} : ${places});
    else { ${general} }
  }`;
}

function feedOf(aggregate: Aggregate): Feed {
  const inputs = aggregateInputs(aggregate);
  if (inputs.length > 1) {
    const evaluate = chunkEvaluator(inputs);
    return (chunk, groups, accumulator) =>
      evaluate(chunk, (values, place) => {
        if (values[0] !== null) accumulator.add(groups[place], values[0], values);
      });
  }
  const { name } = aggregate;
  const [input] = inputs;
  const code = chunkCode();
  const step =
    name !== 'count' && !isOrdered(aggregate) && storedType(input.type) === 'decimal'
      ? addDecimal(input, code)
      : code.unlessNull(
          input,
          (value) => `accumulator.add(group${name === 'count' ? '' : `, ${value}`});`,
        );
  // Code is cached by its text. This comment keeps two aggregates of one column from sharing a loop.
  const before = `/* ${name} of ${input.type} */`;
  return overChunk(code, 'chunk, groups, accumulator', `const group = groups[place]; ${step}`, {
    before,
  });
}

/** DISTINCT by a set of values, as opposed to `string_agg`'s, which drops repeats as it sorts. */
export function needsSet(aggregate: Aggregate): boolean {
  return aggregate.distinct && !isOrdered(aggregate);
}

/**
 * Compiles the aggregates, and gives what starts them afresh. The argument of one that `needsSet`
 * must be a column. `isGrouped` says whether there can be more than one group.
 */
export function feedersMaker(
  aggregates: readonly Aggregate[],
  isGrouped: boolean,
): (budget: Budget) => Feeder[] {
  const summed = aggregates.findIndex(
    ({ name, distinct, args }) =>
      (name === 'sum' || name === 'avg') && !distinct && args[0].kind === 'column',
  );
  const makers = aggregates.map((each) =>
    summed >= 0 && countsRows(each) ? undefined : feederMaker(each, isGrouped),
  );
  return (budget) => {
    const feeders = makers.map((start) => start?.(budget));
    return feeders.map(
      (feeder) => feeder ?? rowCounter(aggregates[summed], feeders[summed]!.accumulator),
    );
  };
}

function countsRows({ name, distinct, args: [argument] }: Aggregate): boolean {
  return name === 'count' && !distinct && argument.kind === 'constant' && argument.value !== null;
}

/** `count(*)` beside the sum of a column. The sum counts its values, so only NULLs are left to count. */
function rowCounter({ args }: Aggregate, sum: Accumulator): Feeder {
  const [id] = columnsOf(args);
  const nulls = new Count();
  return {
    accumulator: {
      groupBytes: nulls.groupBytes,
      resize: (groups) => nulls.resize(groups),
      add: (group) => nulls.add(group),
      result: (group) => nulls.result(group) + sum.count!(group),
    },
    add(chunk, groups) {
      const { vector, rows } = chunk.column(id);
      if (!vector.hasNulls) return;
      for (let at = 0; at < chunk.count; at++)
        if (isNullIn(vector, rows[at])) nulls.add(groups[at]);
    },
  };
}

function feederMaker(aggregate: Aggregate, isGrouped: boolean): (budget: Budget) => Feeder {
  const feed = feedOf(aggregate);
  const folds = isOrdered(aggregate) ? orderedFolds(aggregate) : undefined;
  return (budget) => {
    const accumulator = folds
      ? new Collected(aggregate, folds, budget)
      : accumulatorFor(aggregate, budget);
    const add: Feeder['add'] = (chunk, groups) => feed(chunk, groups, accumulator);
    const [argument] = aggregate.args;
    if (!needsSet(aggregate) || argument.kind !== 'column') return { accumulator, add };
    const field = { id: argument.index, type: storedType(argument.type) };
    return { accumulator, add: onlyNewValues(field, isGrouped, add, budget) };
  };
}

const GROUP_NUMBER: Field = { id: -1, type: 'integer' };

function vectorOf({ buffer, byteOffset, length }: Uint32Array): Vector {
  return numberVector(new Int32Array(buffer, byteOffset, length));
}

/** Passes on the rows whose value is the first of its kind in their group. */
function onlyNewValues(
  field: Field,
  isGrouped: boolean,
  add: Feeder['add'],
  budget: Budget,
): Feeder['add'] {
  const seen = new KeyTable(isGrouped ? [field, GROUP_NUMBER] : [field], budget);
  const [placeList, groupList, picker] = [new RowList(), new RowList(), new Picker()];
  return (chunk, groups) => {
    const { count } = chunk;
    const columns = [chunk.column(field.id)];
    if (isGrouped) columns.push({ vector: vectorOf(groups), rows: firstRows(count) });
    const [places, theirGroups] = [placeList.reserve(count), groupList.reserve(count)];
    const found = seen.addNew(columns, count, places);
    for (let at = 0; at < found; at++) theirGroups[at] = groups[places[at]];
    if (found > 0) add(picker.pick(chunk, places, found), theirGroups);
  };
}
