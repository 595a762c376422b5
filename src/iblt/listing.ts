/** The paper's listEntries and get, with its fault tolerance. */
import { equalBytes } from '@noble/ciphers/utils.js';
import { NO_BYTES } from './entry.js';
import { peel } from './peel.js';
import type { Table } from './table.js';
import { copyWords } from './words.js';

/** A key and its value, each of the table's fixed size. */
export interface Pair {
  key: Uint8Array;
  value: Uint8Array;
}

/** A pair that a listing found. */
export interface Entry extends Pair {
  /** Insertions less deletions: 2 for a duplicate, -1 for a deletion without an insertion. */
  count: number;
}

/** What `listEntries` could recover. */
export interface Listing {
  entries: Entry[];
  /** False if the table holds more than `entries`. What is listed is right either way. */
  complete: boolean;
}

/** What `get` found. It is `unknown` if the key's cells are too crowded to tell. */
export type Lookup =
  { status: 'found'; value: Uint8Array; count: number } | { status: 'absent' | 'unknown' };

/**
 * Takes entries out of a table. No true entry lies in an empty cell, so one that claims to is left
 * alone. That ends the listing of forged tables too: each entry empties a cell, and an empty cell
 * never changes, so there are at most `cells` entries, and none comes twice.
 */
export class Lister {
  readonly entries: Entry[] = [];
  private readonly taken: Int32Array;

  constructor(private readonly table: Table) {
    this.taken = new Int32Array(table.cells.cellWords);
  }

  /** Peels until no cell is pure, and says whether that emptied the table. */
  run(): boolean {
    // Single copies go first: they need no division, and are usually all there is.
    this.peelUpTo(1);
    if (this.table.isDrained()) return true;
    const { form, checkBytes } = this.table.parameters;
    if (form === 'sum' && checkBytes > 0) this.peelUpTo(2 ** 31);
    return this.table.isDrained();
  }

  /** Subtracts all of `cell` from every cell of the entry last decoded, unless one is empty. */
  take(cell: number): boolean {
    const { table, taken } = this;
    if (table.entryHasEmptyCell()) return false;
    copyWords(taken, table.cells.words, cell * taken.length);
    table.spread(taken, -1);
    return true;
  }

  private peelUpTo(mostCopies: number): void {
    const { table } = this;
    const { cells, entry } = table;
    const { placement } = entry;
    const mayBePure = (count: number): boolean => count !== 0 && Math.abs(count) <= mostCopies;
    peel(cells.cells, (cell, revisit) => {
      const count = cells.count(cell);
      if (!mayBePure(count) || !table.decode(cell) || !this.take(cell)) return;
      this.entries.push({ key: entry.key(), value: entry.value(), count });
      for (let i = 0; i < placement.degree; i++) {
        const other = placement.positions[i];
        if (mayBePure(cells.count(other))) revisit(other);
      }
    });
  }
}

/** Lists `table` destructively. */
export function list(table: Table): Listing {
  const lister = new Lister(table);
  return { complete: lister.run(), entries: lister.entries };
}

/** An empty cell, or one that holds another key alone, proves `key` absent. */
export function lookUp(table: Table, key: Uint8Array): Lookup {
  const { entry } = table;
  entry.locate(key, NO_BYTES);
  if (table.entryHasEmptyCell()) return { status: 'absent' };
  const cells = table.cellsOfEntry();
  // A count of 1 is the likeliest to be pure, and the cheapest to test.
  const cell =
    cells.find((cell) => table.cells.count(cell) === 1 && table.decode(cell)) ??
    cells.find((cell) => table.cells.count(cell) !== 1 && table.decode(cell));
  if (cell === undefined) return { status: 'unknown' };
  if (!equalBytes(entry.key(), key)) return { status: 'absent' };
  return { status: 'found', value: entry.value(), count: table.cells.count(cell) };
}
