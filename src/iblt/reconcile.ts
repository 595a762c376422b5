/** The paper's "An Example Application": finding how two copies of a database differ. */
import { equalBytes } from '@noble/ciphers/utils.js';
import { CellArray } from './cells.js';
import { Lister, type Entry, type Pair } from './listing.js';
import type { Table } from './table.js';

/** A key that both sides have, with different values. */
export interface Change {
  key: Uint8Array;
  /** The value in the table. */
  theirs: Uint8Array;
  /** The value among the caller's pairs. */
  ours: Uint8Array;
}

/** How a table differs from the caller's own pairs. */
export interface Differences {
  /** Pairs that the table has and the caller lacks. `count` is the number of extra copies. */
  onlyTheirs: Entry[];
  /** Pairs that the caller has and the table lacks. */
  onlyOurs: Entry[];
  changed: Change[];
  /** False if there are more differences than these. */
  complete: boolean;
}

/** Consumes `table`, from which `ours` have been deleted already. Walks `ours` once a round. */
export function reconcile(table: Table, ours: Iterable<Pair>): Differences {
  const lister = new Lister(table);
  const changed: Change[] = [];
  const trial = new CellArray(1, table.cells.valueBytes);

  /**
   * A changed key leaves count 0 and the difference of two values, which poisons its cells.
   * Putting our pair back in one of them leaves their pair, if no other key is there.
   */
  const unpoison = ({ key, value }: Pair): void => {
    const { entry, cells, form } = table;
    entry.locate(key, value);
    if (table.entryHasEmptyCell()) return;
    for (const cell of table.cellsOfEntry().filter((cell) => cells.count(cell) === 0)) {
      entry.encode(key, value);
      trial.words.set(entry.words);
      form.add(trial, 0, cells.words, cell * cells.cellWords, 1);
      if (entry.decode(trial.words, 0, cell) && equalBytes(entry.key(), key) && lister.take(cell)) {
        changed.push({ key: entry.key(), theirs: entry.value(), ours: Uint8Array.from(value) });
        return;
      }
    }
  };

  let complete = lister.run();
  // A set has no values to change, and in a multiValued table two values lie in different cells.
  const { valueBytes, multiValued } = table.parameters;
  const mayBePoisoned = valueBytes > 0 && !multiValued;
  while (!complete && mayBePoisoned) {
    const before = changed.length;
    for (const pair of ours) unpoison(pair);
    if (changed.length === before) break;
    complete = lister.run();
  }

  const withSign = (sign: number): Entry[] =>
    lister.entries
      .filter(({ count }) => Math.sign(count) === sign)
      .map((entry) => ({ ...entry, count: Math.abs(entry.count) }));
  return { onlyTheirs: withSign(1), onlyOurs: withSign(-1), changed, complete };
}
