import { InputError } from '../errors.js';
import type { PlanName } from '../plan/facts.js';
import { EncodedRows } from '../table/encoded-rows.js';
import { typesOf, type Column, type Row } from '../table/schema.js';
import { toOutput, type OutputValue } from '../table/types/values.js';
import { rethrowInLibraryTerms } from './calls/advice-terms.js';
import type { CallContext, Stats } from './calls/context.js';
import type { RowOptions } from './options.js';

/**
 * A row by its columns' names.
 *
 * @example
 * const row: ObjectRow = { id: 7, customer: 'Ada', shipped: null };
 */
export type ObjectRow = Record<string, OutputValue>;
/**
 * A row in the order of the columns, under `rowMode: 'array'`.
 *
 * @example
 * const row: ArrayRow = [7, 'Ada', null];
 */
export type ArrayRow = OutputValue[];

/**
 * The kind of a statement, much as PostgreSQL reports it.
 *
 * @example
 * if (result.command === 'DELETE') console.log(`Deleted ${result.rowCount} rows.`);
 */
export type Command =
  | 'SELECT'
  | 'INSERT'
  | 'UPDATE'
  | 'DELETE'
  | 'CREATE TABLE'
  | 'CREATE TABLE AS'
  | 'ALTER TABLE'
  | 'TRUNCATE TABLE'
  | 'DROP TABLE'
  | 'CREATE INDEX'
  | 'ALTER INDEX'
  | 'DROP INDEX'
  | 'BEGIN'
  | 'COMMIT'
  | 'ROLLBACK'
  | 'SAVEPOINT'
  | 'RELEASE';

/**
 * What a statement gave. Its rows can be read once, in order. Read them all, or close the result or
 * the vault: a process that just exits shows the server that it stopped early.
 *
 * @example
 * const result = await vault.query('SELECT id FROM orders');
 * for await (const { id } of result) console.log(id);
 * console.log(result.rowCount, result.stats.bytesDown);
 */
export interface Result<R = ObjectRow> extends AsyncIterable<R> {
  readonly columns: readonly Column[];
  readonly command: Command;
  /** The plan that a SELECT ran under. */
  readonly plan: PlanName | undefined;
  /** The rows that were written or saved; otherwise, those read from this result so far. */
  readonly rowCount: number;
  /** Final once the last row has been read, or the result closed. */
  readonly stats: Stats;
  /** Reads all the rows into memory, outside the budget. */
  toArray(): Promise<R[]>;
  /** Gives up the remaining rows. A query still sends the rest of its requests. */
  close(): Promise<void>;
}

/** What a call gives to `RowStream`: the rows to come, and how they may be fetched. */
export interface Outcome {
  columns: Column[];
  command?: Command;
  plan?: PlanName;
  /** For a statement that writes or saves rows. */
  rowCount?: number;
  chunks?: AsyncGenerator<Iterable<Row>>;
  /** The rows of a write's RETURNING, which come after its commit. */
  rows?: Iterator<Row>;
  /**
   * An error that the data caused. It is thrown only after the last request, and with no clean-up,
   * so that the server cannot tell.
   */
  failure?: () => Error | undefined;
  /** Whether all the rows come in one chunk, after the last request. */
  single?: boolean;
  /** Rows up to this size are fetched before the call returns, so that an error precedes them all. */
  holdBytes?: number;
  /** Whether the requests may stop when the consumer does: only if that reveals no secret. */
  mayStop?: boolean;
}

type RowForm = Pick<RowOptions, 'rowMode' | 'decimals'>;

const NO_ROWS: Iterator<Row> = [][Symbol.iterator]();

/** The `Result` of every call. It fetches a chunk of rows when the last has been read. */
export class RowStream<R> implements Result<R> {
  readonly columns: Column[];
  readonly command: Command;
  readonly plan: PlanName | undefined;
  rowCount: number;
  #rows = NO_ROWS;
  #chunks: AsyncGenerator<Iterable<Row>> | undefined;
  #taken = false;
  #failureThrown = false;
  /** Whether closing threw rows away. */
  #cutShort = false;
  #closing: Promise<void> | undefined;
  readonly #convert: (row: Row) => R;

  // Truly private, since people log results and the context leads to the keys.
  readonly #context: CallContext;
  readonly #outcome: Outcome;
  #fetching: Promise<boolean> | undefined;

  constructor(context: CallContext, outcome: Outcome, form: RowForm) {
    this.#context = context;
    this.#outcome = outcome;
    this.columns = outcome.columns;
    this.command = outcome.command ?? 'SELECT';
    this.plan = outcome.plan;
    this.rowCount = outcome.rowCount ?? 0;
    this.#chunks = outcome.chunks;
    this.#convert = converter(outcome.columns, form) as (row: Row) => R;
  }

  get stats(): Stats {
    return this.#context.stats;
  }

  /** Whether there may be requests still to send. */
  get unfinished(): boolean {
    return this.#chunks !== undefined;
  }

  /** Runs to the end, or to the first row that there is no room to hold. */
  async start(): Promise<void> {
    if (this.#outcome.single) {
      while (await this.#nextChunk());
      return;
    }
    const held = new EncodedRows(this.columns, this.#outcome.holdBytes ?? 0);
    while (await this.#nextChunk()) {
      const rest = this.#rows;
      for (let next = rest.next(); !next.done; next = rest.next()) {
        if (held.add(next.value)) continue;
        this.#rows = followedBy(held, next.value, rest);
        return;
      }
    }
    this.#rows = this.#outcome.rows ?? held.take();
  }

  [Symbol.asyncIterator](): AsyncIterator<R> {
    if (this.#taken) throw new InputError('a result can be read only once');
    this.#taken = true;
    const next = async (): Promise<IteratorResult<R>> => {
      do {
        const row = this.#rows.next();
        if (row.done) continue;
        if (this.#outcome.rowCount === undefined) this.rowCount++;
        return { done: false, value: this.#convert(row.value) };
      } while (!this.#closing && (await this.#nextChunk()));
      if (this.#closing && this.#cutShort) throw new InputError('the result was closed');
      return { done: true, value: undefined };
    };
    return { next, return: () => this.close().then(() => ({ done: true, value: undefined })) };
  }

  async toArray(): Promise<R[]> {
    const rows: R[] = [];
    for await (const row of this) rows.push(row);
    return rows;
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#drain());
  }

  async #drain(): Promise<void> {
    this.#cutShort = this.#chunks !== undefined;
    if (this.#outcome.mayStop) await this.#chunks?.return(undefined);
    do {
      // Rows are computed as they are taken. Taking them all keeps the requests' usual timing.
      while (this.#chunks && !this.#rows.next().done);
    } while (await this.#nextChunk());
  }

  /** Callers that overlap wait for the same chunk, so that none is skipped. */
  #nextChunk(): Promise<boolean> {
    return (this.#fetching ??= this.#fetch()
      .catch(rethrowInLibraryTerms)
      .finally(() => (this.#fetching = undefined)));
  }

  async #fetch(): Promise<boolean> {
    const chunks = this.#chunks;
    let more = false;
    try {
      const next = chunks && (await this.#context.guard(() => chunks.next()));
      if (next?.done === false) {
        this.#rows = next.value[Symbol.iterator]();
        more = true;
      }
    } finally {
      if (!more) {
        this.#chunks = undefined;
        this.#context.end();
      }
    }
    const failure = more || this.#failureThrown ? undefined : this.#outcome.failure?.();
    if (!failure) return more;
    this.#failureThrown = true;
    this.#rows = NO_ROWS;
    throw failure;
  }
}

function* followedBy(held: EncodedRows, row: Row, rest: Iterator<Row>): Generator<Row> {
  yield* held.take();
  yield row;
  yield* { [Symbol.iterator]: () => rest };
}

function converter(
  columns: Column[],
  { rowMode, decimals }: RowForm,
): (row: Row) => ArrayRow | ObjectRow {
  const types = typesOf(columns);
  const names = columns.map(({ name }) => name);
  const values = (row: Row): ArrayRow => row.map((value, i) => toOutput(value, types[i], decimals));
  if (rowMode === 'array') return values;
  if (names.includes('__proto__')) {
    return (row) => Object.fromEntries(values(row).map((value, i) => [names[i], value]));
  }
  return (row) => {
    const object: ObjectRow = {};
    for (let i = 0; i < row.length; i++) object[names[i]] = toOutput(row[i], types[i], decimals);
    return object;
  };
}
