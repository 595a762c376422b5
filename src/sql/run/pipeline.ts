/** Runs a SELECT in the steps of `Pipeline`, for the plans that pass rows through the server. */
import { BoundError } from '../../errors.js';
import type { Page } from '../../table/page.js';
import type { ColumnType, Row } from '../../table/schema.js';
import { formatBytes } from '../../units.js';
import { fullOrder, type Query, type SortKey } from '../bind/query.js';
import { canFail, constant } from '../bind/typed.js';
import type { Ordering, Pipeline } from '../compiled.js';
import { problem } from '../problems.js';
import { OverBudget } from './budget.js';
import { Folder } from './folder.js';
import { batchEvaluator, rowMapper, rowTest, type Batch } from '../code/kernels.js';
import { sameValues } from './ordering.js';
import type { Scanner } from './scanner.js';

export class SelectPipeline implements Pipeline {
  readonly inputTypes: ColumnType[];
  readonly foldedTypes: ColumnType[];
  readonly gather: Ordering | undefined;
  readonly order: Ordering | undefined;
  readonly mostSelected: number;
  readonly #folder: Folder | undefined;
  /** A folded row as the select list reads it. */
  readonly #expand: (folded: Row) => Row;
  readonly #having: (group: Row) => boolean;
  readonly #project: (row: Row) => Row;
  /** These two only look for errors: in selected rows, and in the rows of groups. */
  readonly #tryInputs: ReturnType<typeof batchEvaluator> | undefined;
  readonly #tryGroup: (group: Row) => Row;
  /** How many more selected rows can matter. */
  #wanted: number;
  #selection = new Uint32Array(0);
  #joinChecked = false;
  #emitted = 0;
  #previous: Row | undefined;
  #failure: { error: unknown } | undefined;

  constructor(
    private readonly query: Query,
    private readonly scanner: Scanner,
    private readonly bytes: number,
  ) {
    const { grouping, outputs, offset, limit } = query;
    const order = fullOrder(query);
    this.inputTypes = query.tables.flat();
    const folder = (this.#folder = grouping && new Folder(grouping, this.inputTypes, bytes));
    this.foldedTypes = folder?.types ?? this.inputTypes;
    this.#expand = folder?.groupRow ?? ((row) => row);
    this.gather = this.#ordering(folder?.gatherKeys ?? [], (row) => row);
    this.order = grouping?.keys.length === 0 ? undefined : this.#ordering(order, this.#expand);
    this.#having = rowTest(grouping?.having ?? constant('boolean', true));
    this.#project = rowMapper(outputs);
    const late = [...outputs, ...order.map(({ value }) => value)].filter(canFail);
    const early = grouping
      ? [...grouping.keys, ...grouping.aggregates.map(({ args }) => args[0])].filter(canFail)
      : late;
    this.#tryInputs = early.length > 0 ? batchEvaluator(scanner.layout, early) : undefined;
    this.#tryGroup = rowMapper(late);
    this.mostSelected = limit === 0 ? 0 : grouping || order.length > 0 ? Infinity : offset + limit;
    this.#wanted = this.mostSelected;
  }

  putBack(rows: number): void {
    this.#wanted += rows;
  }

  select(page: Page): Uint32Array {
    if (this.#selection.length < page.rowCount) this.#selection = new Uint32Array(page.rowCount);
    let count = 0;
    // After an error nothing more is selected. That also keeps out the pairs of a repeated key.
    if (this.#checkJoin()) {
      try {
        for (const batch of this.scanner.batches(page)) {
          const taken = this.#take(batch, this.#wanted);
          this.#selection.set(batch.rows.subarray(0, taken), count);
          count += taken;
          this.#wanted -= taken;
        }
      } catch (error) {
        if (this.#wanted > 0) this.#fail(error);
      }
    }
    return this.#selection.subarray(0, count);
  }

  *unmatched(): Generator<Row> {
    if (!this.#checkJoin()) return;
    let wanted = this.#wanted;
    try {
      for (const batch of this.scanner.remainder()) {
        const taken = this.#take(batch, wanted);
        wanted -= taken;
        for (const partner of batch.partners.slice(0, taken)) {
          yield this.scanner.joiner?.inputRow(batch.page.row(0), partner) ?? [];
        }
      }
    } catch (error) {
      if (wanted > 0) this.#fail(error);
    }
  }

  widen(source: Row): Row {
    const { joiner } = this.scanner;
    if (!joiner) return source;
    return this.#silently(() => joiner.widen(source)) ?? this.inputTypes.map(() => null);
  }

  fold(input: Row): Row | undefined {
    const folder = this.#folder;
    return folder ? this.#silently(() => this.#accept(folder.add(input))) : input;
  }

  endFold(): Row | undefined {
    return this.#silently(() => this.#accept(this.#folder?.end()));
  }

  emit(folded: Row): Row | undefined {
    const { distinct, offset, limit } = this.query;
    if (this.#emitted >= offset + limit) return undefined;
    const row = this.#silently(() => this.#project(this.#expand(folded)));
    if (!row || (this.#previous && sameValues(this.#previous, row))) return undefined;
    if (distinct) this.#previous = row.slice();
    return this.#emitted++ < offset ? undefined : row;
  }

  check(): void {
    this.#checkJoin();
    if (this.#failure) throw this.#failure.error;
  }

  /** How many of the batch's rows are needed. Throws the errors that later steps would meet. */
  #take(batch: Batch, wanted: number): number {
    const count = Math.min(batch.count, wanted);
    this.#tryInputs?.(batch, ignore, count);
    return count;
  }

  #accept(folded: Row | undefined): Row | undefined {
    if (!folded || this.query.limit === 0) return undefined;
    const group = this.#expand(folded);
    if (!this.#having(group)) return undefined;
    this.#tryGroup(group);
    return folded;
  }

  /** Checks the held keys, the first time. Says whether there has been no error of any kind. */
  #checkJoin(): boolean {
    const { joiner } = this.scanner;
    if (joiner && !this.#joinChecked) {
      this.#joinChecked = true;
      this.#silently(() => {
        joiner.ready();
        if (!joiner.held.hasRepeatedKey()) return;
        const message = 'the smaller table of the join repeats a key, which this plan cannot take';
        throw problem(
          message,
          undefined,
          'use --plan memory, or join on a key that is unique in it',
        );
      });
    }
    return this.#failure === undefined;
  }

  #ordering(keys: readonly SortKey[], prepare: (row: Row) => Row): Ordering | undefined {
    if (keys.length === 0) return undefined;
    const keysOf = rowMapper(keys.map(({ value }) => value));
    return {
      key: (row) => this.#silently(() => keysOf(prepare(row))) ?? keys.map(() => null),
      directions: keys,
    };
  }

  #silently<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.#fail(error);
      return undefined;
    }
  }

  #fail(error: unknown): void {
    this.#failure ??= { error: error instanceof OverBudget ? tooManyDistinct(this.bytes) : error };
  }
}

function ignore(): void {}

function tooManyDistinct(bytes: number): BoundError {
  return new BoundError(
    `the values of a second DISTINCT aggregate outgrow the ${formatBytes(bytes)} of memory left ` +
      'for them: give each its own query, or raise --memory',
  );
}
