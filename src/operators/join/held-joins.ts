/** A step's filters and its joins with held inputs, over rows or over pages. All of it is silent. */
import { fieldsOf, type Relation, type Scan } from '../../sql/relation.js';
import type { Page } from '../../table/codecs/page.js';
import type { Row } from '../../table/schema.js';
import { Budget } from '../budget.js';
import type { Chunk } from '../columns/chunk.js';
import { chunksOfRows } from '../columns/column-store.js';
import type { Failures } from '../failures.js';
import { Chain } from '../memory/chain.js';
import type { RunOptions } from '../memory/driver.js';
import { pageChunk } from '../memory/scan.js';
import { projected, storedAsIs, type RowForm } from '../slots/row-form.js';
import type { Copier } from '../slots/spread.js';

export class HeldJoins {
  /** Of the rows that it gives. */
  readonly form: RowForm;
  readonly #body: Relation;
  #chain: Chain | undefined;
  #bytes = 0;

  /** `fed` is the node within `relation` whose rows are given to it. */
  constructor(
    relation: Relation,
    private readonly fed: Relation,
    private readonly failures: Failures,
  ) {
    const formOf = (node: Relation): RowForm =>
      node.kind === 'project' && node !== fed
        ? projected(formOf(node.input), node.outputs)
        : storedAsIs(fieldsOf(node));
    this.form = formOf(relation);
    let body = relation;
    while (body.kind === 'project' && body !== fed) body = body.input;
    this.#body = body;
  }

  /** What takes the pages of the held inputs. */
  start(bytes: number, options: RunOptions): Chain {
    this.#bytes = bytes;
    return (this.#chain = new Chain(this.#body, this.fed, new Budget(bytes), options));
  }

  /** After the held inputs' last page. */
  async ready(): Promise<void> {
    await this.#chain!.ready();
    this.#report();
  }

  /** Lets go of the held inputs. */
  close(): void {
    this.#chain = undefined;
  }

  /** Whether the rows that it gives are those that it takes, as they are. */
  get onlyFilters(): boolean {
    let node = this.#body;
    while (node.kind === 'filter' && node !== this.fed) node = node.input;
    return node === this.fed;
  }

  /**
   * What a page gives. The first part of each chunk lists the page's rows that it came from. An error
   * is reported only by later calls, since it does not count if a LIMIT was reached before it.
   */
  chunksOf(page: Page): Iterable<Chunk> {
    return this.#chain!.push(pageChunk(this.fed as Scan, page));
  }

  /** What these rows of `fed` give. */
  *rowsOf(stored: Iterable<Row>, { values }: RowForm): Generator<Row> {
    function* rows(): Generator<Row> {
      for (const row of stored) yield values(row);
    }
    // Each chunk takes a small share of the step's memory, which has room for it beside what is held.
    const budget = new Budget(this.#bytes);
    for (const chunk of chunksOfRows(fieldsOf(this.fed), rows(), budget)) {
      yield* this.rowsIn(this.#chain!.push(chunk));
    }
    this.#report();
  }

  /** For a spread: a row's copies are the rows that it gives, up to `wanted` in all. */
  copier(form: RowForm, wanted: number): Copier {
    let left = wanted;
    const copies = (row: Row): Iterable<Row> => this.rowsOf([row], form);
    const count = (row: Row): number => {
      let given = 0;
      for (const rows = copies(row)[Symbol.iterator](); !rows.next().done;) given++;
      given = Math.min(given, left);
      left -= given;
      return given;
    };
    return { types: form.types, count, copies };
  }

  /** The held rows that are kept with no partner. It can be asked for twice. */
  *leftovers(): Generator<Row> {
    yield* this.rowsIn(this.#chain!.end({ keep: true }));
    this.#report();
  }

  *rowsIn(chunks: Iterable<Chunk>): Generator<Row> {
    const fields = fieldsOf(this.#body);
    for (const chunk of chunks) yield* chunk.rows(fields);
  }

  #report(): void {
    const failure = this.#chain!.failure;
    if (failure) this.failures.add(failure.error);
  }
}
