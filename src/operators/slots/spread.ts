/**
 * Gives each row as many slots as it has copies, wherever the rows with many lie. The rows are
 * sorted together with numbered placeholders, so that each is followed by one for every further copy.
 */
import type { ColumnType, Row } from '../../table/schema.js';
import { Shortfall } from '../failures.js';
import { nullRow } from './row-form.js';
import { ASCENDING, type Order } from '../sort/sort.js';

export interface Copier {
  types: ColumnType[];
  count(row: Row): number;
  copies(row: Row): Iterable<Row>;
}

/** A record is its sort position, whether it is a placeholder, and the row. */
const HEADER = 2;

/** Every method throws what its copier does. */
export class Spread {
  readonly types: ColumnType[];
  readonly order: Order<Row> = {
    directions: [ASCENDING, ASCENDING],
    key: (record) => record.slice(0, HEADER),
  };
  #rows = 0;
  #placeholders = 0;
  #copies: Iterator<Row> | undefined;

  constructor(private readonly copier: Copier) {
    this.types = ['integer', 'boolean', ...copier.types];
  }

  /** Before the sort: a row's record. Its own slot serves its first copy. */
  record(row: Row): Row | undefined {
    const count = this.copier.count(row);
    if (count === 0) return undefined;
    const position = this.#placeholders;
    this.#rows++;
    this.#placeholders += count - 1;
    return [position, false, ...row];
  }

  /** After the last row. Throws a `Shortfall` if they are more than `most`. */
  *placeholders(most: number): Generator<Row> {
    if (this.#placeholders > most) throw new Shortfall('rows', this.#rows + this.#placeholders);
    const empty = nullRow(this.copier.types.length);
    for (let position = 0; position < this.#placeholders; position++)
      yield [position, true, ...empty];
  }

  /** After the sort: the copy that takes this record's slot. */
  copy(record: Row): Row {
    if (record[1] === false) {
      this.end();
      this.#copies = this.copier.copies(record.slice(HEADER))[Symbol.iterator]();
    }
    return this.#copies!.next().value as Row;
  }

  /** Lets the last row's copier finish. */
  end(): void {
    while (this.#copies && !this.#copies.next().done) continue;
  }
}
