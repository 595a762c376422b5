import type { ColumnType, Value } from '../../table/schema.js';
import { sameValue } from '../../table/types/values.js';
import { splitAmount } from '../cells/amounts.js';
import { parseMoment, type Moment } from '../cells/dates.js';
import { isLenient, isShortNumber, NOT_FINITE, type Certainty } from '../cells/numbers.js';
import type { DecimalMark } from '../options.js';
import { isNumeric, widerTypes, type Reading } from './readings.js';
import { cellText, type Cell } from '../records.js';
import type { Convention } from './remembered.js';

const SAMPLE_VALUES = 20;
const WITNESS_LENGTH = 100;
const PLAIN_DIGITS = /^-?[\d.,]+$/;

/** A value to quote in a message, and where it stands. */
export interface Witness {
  text: string;
  where: string;
}

/** What is known of a column before its first value. */
export interface ColumnStart {
  name: string;
  /** The ways in which it may be read, best first. */
  readings: readonly Reading[];
  /** The type that `--type` or an existing table demands. */
  demanded: ColumnType | undefined;
  certainty: Certainty;
  /** Whether `--alter` lets it take another type than the one demanded. */
  mayWiden: boolean;
  /** The conventions of the table's earlier files: for this column, or else for its others. */
  earlierConventions: readonly Convention[];
  /** In delimited text, `""` or spaces in a column of numbers or dates is NULL. */
  blankIsNull: boolean;
}

/** What the first pass has learnt of one column. Its size does not depend on the rows. */
export class ColumnProfile {
  /** The readings that every value so far fits, best first. None are left in a text column. */
  readings: readonly Reading[];
  hasValues = false;
  /** Whether any value is something other than a string. */
  hasTypedCells = false;
  /** Whether any value fits a reading, other than the words for NaN and the infinities. */
  hasFiniteValues = false;
  /** Whether the input itself declares the column's type, as Parquet does. */
  isDeclared = false;
  /** The first values, which show what a column of text looks like. */
  readonly sample: Witness[] = [];
  /**
   * The first value that the decimal marks, or the date orders, read differently: 1.5, 1,234 or
   * 01/02/2024.
   */
  divider: Witness | undefined;
  /** The first number that either decimal mark reads, such as 1.250. */
  eitherMark: Witness | undefined;
  /** The first time with an offset, where the type is demanded. */
  zoned: Witness | undefined;
  /** The value that struck out the last reading. */
  misfit: Witness | undefined;
  /** The type that the values before the misfit had. */
  nearMiss: ColumnType | undefined;
  /** The first value with each currency or `%`, and with each liberty that a date takes. */
  readonly units = new Map<string, Witness>();
  readonly liberties = new Map<Moment['liberty'], Witness>();
  /** The most digits in a value with no point, such as 980, and whether it has one like 12.500. */
  wholeDigits = 0;
  hasPaddedGroup = false;

  #count = 0;
  #allNumeric = false;
  /** Whether a fraction that came as a number has fitted all the readings that are left. */
  #takesFractions = false;
  /** Set once all those readings have this decimal mark, and take fractions. */
  #onlyMark: DecimalMark | undefined;
  #previous: Cell | undefined;
  readonly #values: (Value | undefined)[] = [];

  constructor(
    readonly start: ColumnStart,
    private readonly locate: (place: number) => string,
  ) {
    this.readings = start.readings;
  }

  /** A file says that its values are of this type, so the column is of no narrower one. */
  declare(type: ColumnType): void {
    this.isDeclared = true;
    if (this.start.demanded) return;
    const allowed = widerTypes(type);
    const fitting = this.readings.filter((reading) => allowed.includes(reading.type));
    // Where doubles are stored as decimals, they have no reading of their own.
    const hasDoubles = this.start.readings.some((reading) => reading.type === 'double');
    if (type === 'double' && !hasDoubles) return this.declare('decimal');
    this.readings = fitting;
  }

  add(cell: Cell, place: number): void {
    this.hasValues = true;
    const isText = typeof cell === 'string';
    if (!isText) this.hasTypedCells = true;
    const wantsSample = this.#count < SAMPLE_VALUES;
    if (this.readings.length === 0 && !wantsSample) return;
    if (cell === this.#previous || (isText && this.start.blankIsNull && isBlank(cell))) return;
    this.#previous = cell;
    this.#count++;
    if (wantsSample) this.sample.push(this.#witness(cell, place));
    if (this.readings.length === 0) return;
    if (isText && cell.length > this.wholeDigits && this.wholeDigits < 3 && !cell.includes('.')) {
      this.wholeDigits = Math.max(this.wholeDigits, cell.replace(/\D/g, '').length);
    }
    if (isText && !this.eitherMark && fitsEitherMark(cell))
      this.eitherMark = this.#witness(cell, place);
    if (this.#allNumeric && this.#surelyFits(cell)) this.hasFiniteValues = true;
    else this.#tryReadings(cell, place);
  }

  /** The common cases, which would strike out no reading and show nothing new. */
  #surelyFits(cell: Cell): boolean {
    if (typeof cell === 'string') {
      // Only in delimited text and sheets may a string be a number.
      if (!this.start.blankIsNull) return false;
      return isShortNumber(cell, this.#onlyMark) || this.#fitsAsFirstDoes(cell);
    }
    if (typeof cell !== 'number') return false;
    if (Number.isSafeInteger(cell)) return !Object.is(cell, -0);
    return this.#takesFractions && Math.abs(cell) >= 1e-6 && Math.abs(cell) < 1e15;
  }

  /**
   * A plain fraction that fits the best reading, as a double or a short decimal, fits the others
   * too.
   */
  #fitsAsFirstDoes(text: string): boolean {
    const [{ type, read }] = this.readings;
    const isComparable = text.length <= (type === 'double' ? 30 : 15) && PLAIN_DIGITS.test(text);
    return (
      isComparable &&
      this.#onlyMark !== undefined &&
      text.includes(this.#onlyMark) &&
      read(text) !== undefined
    );
  }

  #tryReadings(cell: Cell, place: number): void {
    const { readings } = this;
    const values = this.#values;
    let fitting = 0;
    for (let i = 0; i < readings.length; i++) {
      values[i] = readings[i].read(cell);
      if (values[i] !== undefined) fitting++;
    }
    if (fitting === 0) {
      this.misfit = this.#witness(cell, place);
      if (this.#count > 1) this.nearMiss = readings[0].type;
    } else if (typeof cell === 'string') {
      if (!this.divider && this.#conventionsDiffer()) this.divider = this.#witness(cell, place);
      this.hasFiniteValues ||= !NOT_FINITE.has(cell.trim());
    } else {
      this.hasFiniteValues = true;
    }
    if (fitting < readings.length || this.#count === 1) {
      this.readings = readings.filter((_, i) => values[i] !== undefined);
      this.#allNumeric = this.readings.every((reading) => isNumeric(reading.type));
    }
    if (fitting === 0) return;
    if (this.#allNumeric) this.#noteNumber(cell);
    else if (this.start.demanded && typeof cell === 'string') this.#noteOffset(cell, place);
    if (isLenient(this.start.certainty)) this.#noteSpelling(cellText(cell), place);
  }

  #noteNumber(cell: Cell): void {
    const { readings } = this;
    if (typeof cell === 'number' && !Number.isInteger(cell)) this.#takesFractions = true;
    if (this.#onlyMark || typeof cell !== 'string') return;
    this.hasPaddedGroup ||= /\.\d\d0(?!\d)/.test(cell);
    const [{ convention: mark }] = readings;
    const isSettled = readings.every((one) => one.convention === mark && one.type !== 'integer');
    if (isSettled) this.#onlyMark = mark as DecimalMark;
  }

  #noteOffset(text: string, place: number): void {
    const isMoment = widerTypes('date').includes(this.readings[0].type);
    if (isMoment && !this.zoned && parseMoment(text)?.zoned)
      this.zoned = this.#witness(text, place);
  }

  #noteSpelling(text: string, place: number): void {
    if (this.#allNumeric) {
      const { unit, size = '' } = splitAmount(text) ?? {};
      if (fitsEitherMark(size)) this.eitherMark ??= this.#witness(text, place);
      if (unit && !this.units.has(unit)) this.units.set(unit, this.#witness(text, place));
      return;
    }
    const liberty = parseMoment(text)?.liberty;
    if (liberty && !this.liberties.has(liberty)) {
      this.liberties.set(liberty, this.#witness(text, place));
    }
  }

  /** Whether two readings that differ only in their convention gave different answers. */
  #conventionsDiffer(): boolean {
    const { readings } = this;
    const values = this.#values;
    for (let i = 1; i < readings.length; i++) {
      const { type, zoned, convention } = readings[i];
      for (let j = 0; j < i; j++) {
        const other = readings[j];
        if (other.type !== type || other.zoned !== zoned || other.convention === convention)
          continue;
        const [a, b] = [values[i], values[j]];
        // Most dates cannot have the year first, which says nothing about day and month.
        if (convention === 'ymd' && a === undefined) continue;
        if (a === undefined || b === undefined ? a !== b : !sameValue(a, b)) return true;
      }
    }
    return false;
  }

  #witness(cell: Cell, place: number): Witness {
    // A copy, since a slice would keep all the text that it was cut from.
    const text = Buffer.from(cellText(cell).slice(0, WITNESS_LENGTH)).toString();
    return { text, where: this.locate(place) };
  }
}

/** Asked of every value, so one character rules most of them out. */
function fitsEitherMark(text: string): boolean {
  const mark = text.length > 4 && text[text.length - 4];
  return (mark === '.' || mark === ',') && /^\s*[-+]?[1-9]\d{0,2}[.,]\d{3}$/.test(text);
}

export function isBlank(text: string): boolean {
  return text === '' || (text.charCodeAt(0) <= 0x20 && text.trim() === '');
}
