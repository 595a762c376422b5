/**
 * The cells of a general IBLT and the updates to them. `Iblt` checks its arguments and calls this.
 */
import { InputError } from '../errors.js';
import { formatBytes, GiB } from '../units.js';
import { CellArray } from './cells.js';
import { EntryCodec, cellLayoutOf, type CellLayout } from './entry.js';
import { forms, type Form } from './forms.js';
import type { IbltParameters } from './options.js';
import { subtableStarts } from './placement.js';
import { allZero } from './words.js';

const MOST_BYTES = 2 * GiB;

export class Table {
  readonly layout: CellLayout;
  readonly form: Form;
  readonly cells: CellArray;
  readonly entry: EntryCodec;
  /** A bit for each lost subtable. Its cells stay zero, and say nothing about any key. */
  lost = 0;

  constructor(readonly parameters: IbltParameters) {
    this.layout = cellLayoutOf(parameters);
    const bytes = parameters.cells * this.layout.cellBytes;
    if (bytes > MOST_BYTES) {
      throw new InputError(
        `the table would take ${formatBytes(bytes)}; the most is ${formatBytes(MOST_BYTES)}`,
      );
    }
    this.form = forms[parameters.form];
    this.cells = new CellArray(parameters.cells, this.layout.cellBytes - CellArray.cellBytes(0));
    this.entry = new EntryCodec(parameters, this.layout);
  }

  clone(): Table {
    const copy = new Table(this.parameters);
    copy.cells.words.set(this.cells.words);
    copy.lost = this.lost;
    return copy;
  }

  isLost(subtable: number): boolean {
    return ((this.lost >>> subtable) & 1) === 1;
  }

  isEmpty(cell: number): boolean {
    const { words, cellWords } = this.cells;
    return allZero(words, cell * cellWords, (cell + 1) * cellWords);
  }

  /** Whether nothing is left anywhere. A table that has lost every subtable cannot tell. */
  isDrained(): boolean {
    const { words } = this.cells;
    return this.lost >>> 0 !== 2 ** this.parameters.hashes - 1 && allZero(words, 0, words.length);
  }

  /** Whether `cell` holds copies of a single entry, which `entry` then holds. */
  decode(cell: number): boolean {
    return this.entry.decode(this.cells.words, cell * this.cells.cellWords, cell);
  }

  /** The cells of the entry that `entry` holds, less those that are lost. */
  cellsOfEntry(): number[] {
    const { positions, degree } = this.entry.placement;
    const cells: number[] = [];
    for (let i = 0; i < degree; i++) if (!this.isLost(i)) cells.push(positions[i]);
    return cells;
  }

  /** If so, the table does not contain the entry that `entry` holds. */
  entryHasEmptyCell(): boolean {
    const { positions, degree } = this.entry.placement;
    for (let i = 0; i < degree; i++) {
      if (this.cells.count(positions[i]) !== 0 || this.isLost(i)) continue;
      if (this.isEmpty(positions[i])) return true;
    }
    return false;
  }

  /** Adds or subtracts `words` in every cell of the entry that `entry` holds. */
  spread(words: Int32Array, sign: number): void {
    const { positions, degree } = this.entry.placement;
    for (let i = 0; i < degree; i++) {
      if (!this.isLost(i)) this.form.add(this.cells, positions[i], words, 0, sign);
    }
  }

  update(key: Uint8Array, value: Uint8Array, sign: number): void {
    this.entry.encode(key, value);
    this.spread(this.entry.words, sign);
  }

  combine(other: Table, sign: number): void {
    const { words, cellWords, cells } = other.cells;
    for (let cell = 0; cell < cells; cell++) {
      this.form.add(this.cells, cell, words, cell * cellWords, sign);
    }
    this.lose(other.lost);
  }

  lose(subtables: number): void {
    this.lost |= subtables;
    const { words, cellWords, cells } = this.cells;
    const starts = subtableStarts(cells, this.parameters.hashes);
    for (let i = 0; i < this.parameters.hashes; i++) {
      if (this.isLost(i)) words.fill(0, starts[i] * cellWords, starts[i + 1] * cellWords);
    }
  }
}
