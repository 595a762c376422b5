/** Folds input rows that come sorted by their group, holding one group at a time. */
import type { ColumnType, Row } from '../../table/schema.js';
import { ascending, type Grouping, type SortKey } from '../bind/query.js';
import { column, columnsOf, narrowed, sameExpression, type Typed } from '../bind/typed.js';
import { storedType } from '../builtins/builtin.js';
import { accumulatorFor, resultOf, type Accumulator } from './accumulators.js';
import { Budget } from './budget.js';
import { rowMapper } from '../code/kernels.js';
import { sameValues } from './ordering.js';

/**
 * A folded row is the input columns that the keys are made from, and then the aggregates. The keys
 * themselves are left out, since an expression can make them wider than any source row.
 */
export class Folder {
  readonly gatherKeys: SortKey[];
  readonly types: ColumnType[];
  /** A folded row as the group's row, which HAVING and the select list read. */
  readonly groupRow: (folded: Row) => Row;
  readonly #keyColumns: number[];
  readonly #evaluate: (input: Row) => Row;
  readonly #sorted: boolean[];
  #group: { values: Row; first: Row; accumulators: Accumulator[] } | undefined;

  constructor(
    private readonly grouping: Grouping,
    inputTypes: readonly ColumnType[],
    private readonly bytes: number,
  ) {
    const { keys, aggregates } = grouping;
    const counted = aggregates.find(({ distinct }) => distinct);
    const gathered: readonly Typed[] = counted?.args ?? [];
    this.gatherKeys = [...keys, ...gathered].map(ascending);
    this.#sorted = aggregates.map(({ args }) =>
      gathered.some((arg) => sameExpression(arg, args[0])),
    );
    this.#keyColumns = columnsOf(keys);
    this.#evaluate = rowMapper([...keys, ...aggregates.map(({ args }) => args[0])]);
    this.types = [
      ...this.#keyColumns.map((index) => inputTypes[index]),
      ...aggregates.map(({ type }) => storedType(type)),
    ];
    this.groupRow = rowMapper([
      ...narrowed(keys, this.#keyColumns),
      ...aggregates.map(({ type }, index) => column(type, this.#keyColumns.length + index)),
    ]);
    if (keys.length === 0) this.#open([], []);
  }

  /** Gives the folded row of the group that this row ends, if it ends one. */
  add(input: Row): Row | undefined {
    const width = this.grouping.keys.length;
    const values = this.#evaluate(input);
    const ended =
      this.#group && !sameValues(this.#group.values, values, width) ? this.end() : undefined;
    (this.#group?.accumulators ?? this.#open(values, input)).forEach((accumulator, index) => {
      if (values[width + index] !== null) accumulator.add(0, values[width + index]);
    });
    return ended;
  }

  end(): Row | undefined {
    const group = this.#group;
    this.#group = undefined;
    const { aggregates } = this.grouping;
    return group?.first.concat(
      group.accumulators.map((each, i) => resultOf(aggregates[i], each, 0)),
    );
  }

  #open(values: Row, input: Row): Accumulator[] {
    // Only the sets of DISTINCT can grow with the group.
    const [sets, rest] = [new Budget(this.bytes), new Budget(Infinity)];
    const accumulators = this.grouping.aggregates.map((aggregate, index) => {
      const sorted = this.#sorted[index];
      return accumulatorFor(aggregate, aggregate.distinct && !sorted ? sets : rest, sorted);
    });
    for (const accumulator of accumulators) accumulator.open();
    this.#group = { values, first: this.#keyColumns.map((index) => input[index]), accumulators };
    return accumulators;
  }
}
