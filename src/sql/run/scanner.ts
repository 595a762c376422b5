/** FROM and WHERE: turns pages into batches of the input rows that a query selects. */
import type { Page } from '../../table/page.js';
import { tableOf, type Query } from '../bind/query.js';
import { allOf, canFail, columnsOf, conjuncts, usesText, type Typed } from '../bind/typed.js';
import { nullPage } from './held-table.js';
import { Joiner } from './joiner.js';
import { pageFilter, type Batch, type Layout } from '../code/kernels.js';

/** Tests on text cost more than the others, so they go last, unless an error could tell. */
function numbersFirst(condition: Typed): Typed {
  if (canFail(condition)) return condition;
  const cost = (test: Typed): number => Number(usesText(test));
  return allOf(conjuncts(condition).sort((a, b) => cost(a) - cost(b)));
}

export class Scanner {
  readonly layout: Layout;
  readonly joiner: Joiner | undefined;
  readonly #filter: (batch: Batch) => void;
  #rows = new Uint32Array(0);

  constructor({ tables, join, where }: Query, streamed: number) {
    let early = where;
    if (join) {
      // A test of the streamed row alone goes before the join, unless that row may be made up of
      // NULLs, or the test could fail on a row that the join would have dropped.
      const isEarly = (test: Typed): boolean =>
        join.preserved !== 1 - streamed &&
        !canFail(test) &&
        columnsOf([test]).every((index) => tableOf(tables, index) === streamed);
      const late = conjuncts(where).filter((test) => !isEarly(test));
      early = allOf(conjuncts(where).filter(isEarly));
      this.joiner = new Joiner(tables, streamed, join, allOf(late));
    }
    this.layout = this.joiner?.layout ?? { tables, streamed: 0 };
    this.#filter = pageFilter(this.layout, numbersFirst(early));
  }

  hold(page: Page): void {
    this.joiner?.held.add(page);
  }

  /** Each batch is valid until the next. The rows before an error come first: LIMIT may end there. */
  *batches(page: Page): Generator<Batch> {
    if (this.#rows.length < page.rowCount) this.#rows = new Uint32Array(page.rowCount);
    const batch: Batch = { page, rows: this.#rows, partners: this.#rows, count: 0 };
    try {
      this.#filter(batch);
    } finally {
      if (this.joiner) yield* this.joiner.pairs(batch);
      else yield batch;
    }
  }

  /** What no streamed row gives: an outer join's unmatched rows, or the one row of no table. */
  *remainder(): Generator<Batch> {
    if (this.joiner) yield* this.joiner.unmatched();
    else if (this.layout.tables.length === 0) yield* this.batches(nullPage([]));
  }
}
