/** A join whose right side reads the left row, and so is evaluated for each, over held rows. */
import { allOf, call, columnsOf, conjuncts, type Typed } from '../../sql/typed.js';
import { IS_NULL } from '../../sql/builtins/logic.js';
import { fieldsOf, type Join } from '../../sql/relation.js';
import { equality } from '../../sql/rewrite/terms.js';
import type { Budget } from '../budget.js';
import { nullSource, PAUSE, Picker, rowZero, type Chunk, type Operator } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import { Selector } from '../expressions/filter.js';
import { givesVerdicts, secondPartner, JoinVerdict, verdictReader } from './verdicts.js';

/** The leading tests that read no right column guard the right side, as a CASE does a subquery. */
function guardAndRest(join: Join): [guard: Typed, rest: Typed] {
  const right = new Set(fieldsOf(join.right).map(({ id }) => id));
  const tests = conjuncts(join.condition);
  const first = tests.findIndex((test) => columnsOf([test]).some((id) => right.has(id)));
  const guard = tests.splice(0, first < 0 ? tests.length : first);
  const keys = join.keys.map(equality);
  return [allOf(guard), allOf([...keys, ...tests])];
}

/** For each verdict, from the highest, the test that a partner must pass to give it. */
function verdictTests({ mark }: Join): [verdict: number, test: Selector | undefined][] {
  if (!mark?.test) return [[JoinVerdict.yes, undefined]];
  const { test } = mark;
  const typed = 'kind' in test ? test : equality(test);
  return [
    [JoinVerdict.yes, new Selector(typed)],
    [JoinVerdict.unknown, new Selector(call(IS_NULL, typed))],
  ];
}

/** `outerRow` is set to each left row in turn, for `right` to read. */
export function lateralJoin(
  join: Join,
  left: Operator,
  right: Operator,
  outerRow: ColumnStore,
  budget: Budget,
): Operator {
  const [guard, rest] = guardAndRest(join).map((test) => Selector.of(test));
  const tests = verdictTests(join);
  const readVerdicts = verdictReader(join);
  const nulls = nullSource(fieldsOf(join.right));
  const picker = new Picker();
  const onlyPartner = new ColumnStore(fieldsOf(join.right), budget);

  /** Gives a chunk of one left row, repeated beside each of its partners. */
  function* partnered(row: Chunk): Generator<Chunk> {
    guard?.select(row);
    if (guard?.count === 0) return;
    outerRow.clear();
    outerRow.add(row);
    for (const chunk of right()) {
      if (chunk.count === 0) {
        yield chunk;
        continue;
      }
      const pairs = picker.pick(row, rowZero(chunk.count), chunk.count).with(...chunk.parts);
      yield* rest ? rest.filter([pairs]) : [pairs];
    }
  }

  function* pairsOf(row: Chunk): Generator<Chunk> {
    let count = 0;
    for (const pairs of partnered(row)) {
      count += pairs.count;
      yield pairs;
    }
    if (count > 0) return;
    yield join.type === 'inner' ? PAUSE : row.with({ source: nulls, rows: rowZero(1) });
  }

  /** The partner is held until the right side has ended, so that no LIMIT can hide a second one. */
  function* singlePairOf(row: Chunk): Generator<Chunk> {
    onlyPartner.clear();
    for (const pairs of partnered(row)) {
      if (onlyPartner.count + pairs.count > 1) throw secondPartner();
      onlyPartner.add(pairs);
      yield PAUSE;
    }
    yield row.with({
      source: onlyPartner.count > 0 ? onlyPartner.source : nulls,
      rows: rowZero(1),
    });
  }

  function* verdictOn(row: Chunk): Generator<Chunk> {
    let best: number = JoinVerdict.no;
    for (const pairs of partnered(row)) {
      for (const [verdict, test] of tests) {
        if (pairs.count === 0 || verdict <= best) break;
        test?.select(pairs);
        if (test?.count !== 0) best = verdict;
      }
      if (best === JoinVerdict.yes) break;
      yield PAUSE;
    }
    yield readVerdicts(row, Uint8Array.of(best));
  }

  const outputFor = givesVerdicts(join)
    ? verdictOn
    : join.type === 'single'
      ? singlePairOf
      : pairsOf;
  return function* () {
    for (const chunk of left()) {
      if (chunk.count === 0) yield chunk;
      for (let place = 0; place < chunk.count; place++) {
        yield* outputFor(chunk.slice(place, place + 1));
      }
    }
  };
}
