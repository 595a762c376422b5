/** One column that grows, in the narrowest array that holds it. All of its room is charged. */
import { Decimal, fitsDigits, POWERS_OF_TEN } from '../../table/types/decimal.js';
import type { Interval } from '../../table/types/interval.js';
import type { Numbers } from '../../table/codecs/page.js';
import type { ColumnType, Value } from '../../table/schema.js';
import { utf8Length, writeUtf8 } from '../../table/types/text.js';
import { WIDE_BYTES, writeWide, type WideType } from '../../table/codecs/wide-codec.js';
import { OverBudget, valueBytes, type Budget } from '../budget.js';
import { isNullIn, valueIn, type Vector } from './chunk.js';

const ARRAYS = { 1: Int8Array, 2: Int16Array, 4: Int32Array, 8: Float64Array };
/** The bytes a row in a plain array, which holds bigints: a pointer, and what it points to. */
const BOXED = 32;
type Width = keyof typeof ARRAYS | typeof BOXED;

const POINTER_BYTES = 8;
const MOST_TEXT_BYTES = 2 ** 31 - 1;
/** Up to this length a loop copies text faster than a call does. */
const SHORT_TEXT = 48;

const NO_BYTES = new Uint8Array(0);
const NO_NUMBERS = new Int8Array(0);
const NO_STARTS = new Int32Array(1);

function widthOf(values: Numbers): Width {
  return Array.isArray(values) ? BOXED : (values.BYTES_PER_ELEMENT as Width);
}

function widthFor(value: number): Width {
  if ((value | 0) !== value) return 8;
  return (value << 24) >> 24 === value ? 1 : (value << 16) >> 16 === value ? 2 : 4;
}

function resized<T extends Uint8Array | Int32Array>(array: T, length: number): T {
  const other = new (array.constructor as new (length: number) => T)(length);
  other.set(array.length > length ? array.subarray(0, length) : array);
  return other;
}

/**
 * The room to take beyond what is `needed`. It is less as the budget fills, but has a floor, so that
 * a column is not copied for every few rows.
 */
export function spareBytes({ free, bytes }: Budget, needed: number): number {
  return Math.floor(Math.min(Math.max(free / 8, bytes / 128), Math.max(0, free - needed) / 2));
}

/** The builder is itself the vector of the rows so far. Make room with `resize` before adding. */
export class ColumnBuilder implements Vector {
  nulls: Uint8Array = NO_BYTES;
  hasNulls = false;
  values: Numbers = NO_NUMBERS;
  text: Uint8Array = NO_BYTES;
  starts: Int32Array = NO_STARTS;
  scale = 0;
  scales: Uint8Array | undefined = undefined;
  wide: DataView | undefined = undefined;
  objects: Value[] | undefined = undefined;

  count = 0;
  #capacity = 0;
  #width: Width;
  #objectBytes = 0;
  /** Rows that are copied in are held for long, so their objects go to `wide`, which is smaller. */
  #packsObjects = false;
  /** The least scale that the decimals so far are known not to reach. */
  #scaleLimit = POWERS_OF_TEN.length;

  constructor(
    readonly type: ColumnType,
    private readonly budget: Budget,
  ) {
    this.#width = type === 'double' ? 8 : 1;
  }

  /** What each row of room costs, apart from its text or object. */
  get rowBytes(): number {
    const extras =
      (this.scales ? 1 : 0) +
      (this.objects ? POINTER_BYTES : 0) +
      (this.wide ? this.#wideBytes : 0);
    return 1 / 8 + (this.type === 'text' ? 4 : this.#width) + extras;
  }

  get #wideBytes(): number {
    return WIDE_BYTES[this.type as WideType];
  }

  /** The bytes of text and objects that the rows so far take. */
  get variableBytes(): number {
    return this.#objectBytes + (this.type === 'text' ? this.starts[this.count] : 0);
  }

  resize(capacity: number): void {
    this.budget.charge((capacity - this.#capacity) * this.rowBytes);
    this.#capacity = capacity;
    this.nulls = resized(this.nulls, (capacity + 7) >> 3);
    if (this.type === 'text') this.starts = resized(this.starts, capacity + 1);
    else this.#reallocate();
    this.scales &&= resized(this.scales, capacity);
    this.wide &&= new DataView(
      resized(new Uint8Array(this.wide.buffer), capacity * this.#wideBytes).buffer,
    );
    this.objects &&= this.#asArray(this.objects);
  }

  resizeText(bytes: number): void {
    if (bytes === this.text.length) return;
    if (bytes > MOST_TEXT_BYTES) throw new OverBudget();
    this.budget.charge(bytes - this.text.length);
    this.text = resized(this.text, bytes);
  }

  /** Gives back the room that is not used. */
  trim(): void {
    if (this.count < this.#capacity) this.resize(this.count);
    if (this.type === 'text') this.resizeText(this.starts[this.count]);
  }

  /** Forgets the rows, and keeps the room. */
  clear(): void {
    if (this.hasNulls) this.nulls.fill(0);
    this.budget.charge(-this.#objectBytes - (this.scales?.length ?? 0));
    this.objects?.fill(null, 0, this.count);
    this.hasNulls = false;
    this.scales = undefined;
    this.#scaleLimit = POWERS_OF_TEN.length;
    this.count = this.scale = this.#objectBytes = 0;
  }

  /** Moves these rows, given in ascending order, to the front, and forgets the others. */
  keep(rows: Uint32Array): void {
    const { nulls, text, starts, scales, objects } = this;
    const values = this.values as Float64Array;
    const wide = this.wide && new Uint8Array(this.wide.buffer);
    const size = this.#wideBytes;
    let objectBytes = 0;
    for (let to = 0, textEnd = 0; to < rows.length; to++) {
      const from = rows[to];
      if (isNullIn(this, from)) nulls[to >> 3] |= 1 << (to & 7);
      else nulls[to >> 3] &= ~(1 << (to & 7));
      if (this.type === 'text') {
        const [start, end] = [starts[from], starts[from + 1]];
        text.copyWithin(textEnd, start, end);
        textEnd += end - start;
        // If this is also where a later row starts, no row has been dropped and it is unchanged.
        starts[to + 1] = textEnd;
      } else values[to] = values[from];
      if (scales) scales[to] = scales[from];
      wide?.copyWithin(to * size, from * size, (from + 1) * size);
      if (objects) objectBytes += valueBytes((objects[to] = objects[from] ?? null));
    }
    for (let row = rows.length; row < this.count; row++) nulls[row >> 3] &= ~(1 << (row & 7));
    objects?.fill(null, rows.length, this.count);
    this.budget.charge(objectBytes - this.#objectBytes);
    this.#objectBytes = objectBytes;
    this.count = rows.length;
  }

  add(value: Value): void {
    if (value === null) this.addNull();
    else if (typeof value === 'number') this.addNumber(value);
    else if (typeof value === 'string') this.#addString(value);
    else if (typeof value === 'boolean') this.values[this.count++] = Number(value);
    else if (typeof value === 'bigint') {
      this.#widen(BOXED);
      (this.values as bigint[])[this.count++] = value;
    } else if (value instanceof Decimal && Number.isSafeInteger(value.units)) {
      this.addUnits(value.units as number, value.scale, value.scale);
    } else this.#addObject(value);
  }

  addNull(): void {
    const row = this.count++;
    this.nulls[row >> 3] |= 1 << (row & 7);
    this.hasNulls = true;
    if (this.type === 'text') this.starts[row + 1] = this.starts[row];
    else this.values[row] = 0;
  }

  addNumber(value: number): void {
    if (this.#width < 8) this.#widen(widthFor(value));
    this.values[this.count++] = value;
  }

  /** The decimal `units / 10^scale`, which prints with `places`. `units` is a safe integer. */
  addUnits(units: number, scale: number, places: number): void {
    if (scale === this.scale && places === scale && !this.scales) return this.addNumber(units + 0);
    if (scale > this.scale) this.#rescale(scale);
    const aligned = units * POWERS_OF_TEN[this.scale - scale] + 0;
    if (!Number.isSafeInteger(aligned)) {
      const own = units === 0 ? 0 : units / Number(`1e${scale - places}`);
      return this.#addObject(new Decimal(own, places));
    }
    if (places !== this.scale) this.#ownScales();
    if (this.scales) this.scales[this.count] = places;
    this.addNumber(aligned);
  }

  addText(bytes: Uint8Array, start: number, end: number): void {
    let at = this.#startText(end - start);
    const { text } = this;
    if (end - start > SHORT_TEXT) text.set(bytes.subarray(start, end), at);
    else while (start < end) text[at++] = bytes[start++];
  }

  /** Adds the first `count` of these rows of another column of its type. */
  addRows(from: Vector, rows: Uint32Array, count: number): void {
    if (this.type === 'text') {
      const { text, starts } = from;
      for (let at = 0; at < count; at++) {
        const row = rows[at];
        if (isNullIn(from, row)) this.addNull();
        else this.addText(text, starts[row], starts[row + 1]);
      }
    } else if (this.#sharesForm(from)) this.#copyNumbers(from, rows, count);
    else {
      this.#packsObjects = true;
      for (let at = 0; at < count; at++) this.add(valueIn(from, this.type, rows[at]));
    }
  }

  /** Whether the other column's numbers mean the same here. */
  #sharesForm(from: Vector): boolean {
    if (this.type === 'interval' || Array.isArray(from.values)) return false;
    if (this.type !== 'decimal') return true;
    if (from.wide || from.objects || from.scales || this.scales) return false;
    if (this.count === 0) this.scale = from.scale;
    return from.scale === this.scale;
  }

  #copyNumbers(from: Vector, rows: Uint32Array, count: number): void {
    this.#widen(widthOf(from.values));
    const { values, nulls, count: first } = this;
    const numbers = from.values as Float64Array;
    for (let at = 0; at < count; at++) values[first + at] = numbers[rows[at]];
    this.count += count;
    if (!from.hasNulls) return;
    for (let at = 0; at < count; at++) {
      if (!isNullIn(from, rows[at])) continue;
      nulls[(first + at) >> 3] |= 1 << ((first + at) & 7);
      this.hasNulls = true;
    }
  }

  #addString(value: string): void {
    const at = this.#startText(utf8Length(value));
    writeUtf8(value, this.text, at);
  }

  /** Adds a row of this length, and gives the place for its bytes. */
  #startText(length: number): number {
    const start = this.starts[this.count];
    const end = start + length;
    if (end > this.text.length) {
      if (end > MOST_TEXT_BYTES) throw new OverBudget();
      const spare = Math.min(end, spareBytes(this.budget, length), MOST_TEXT_BYTES - end);
      this.resizeText(end + spare);
    }
    this.starts[++this.count] = end;
    return start;
  }

  #addObject(value: Decimal | Interval): void {
    if (this.#packsObjects && (!(value instanceof Decimal) || fitsDigits(value))) {
      if (!this.wide) {
        this.budget.charge(this.#capacity * this.#wideBytes);
        this.wide = new DataView(new ArrayBuffer(this.#capacity * this.#wideBytes));
      }
      writeWide(this.type as WideType, value, this.wide, this.count * this.#wideBytes);
    } else this.#keepObject(value);
    this.addNumber(this.type === 'decimal' ? NaN : 0);
  }

  #keepObject(value: Value): void {
    if (!this.objects) {
      this.budget.charge(this.#capacity * POINTER_BYTES);
      this.objects = this.#asArray([]);
    }
    const bytes = valueBytes(value);
    this.budget.charge(bytes);
    this.#objectBytes += bytes;
    this.objects[this.count] = value;
  }

  /** Moves the decimals so far to a larger scale, unless one would leave the safe integers. */
  #rescale(scale: number): void {
    if (scale >= this.#scaleLimit) return;
    const factor = POWERS_OF_TEN[scale - this.scale];
    let largest = 0;
    for (let row = 0; row < this.count; row++) {
      const size = Math.abs(this.values[row] as number);
      if (size > largest) largest = size;
    }
    if (largest * factor > Number.MAX_SAFE_INTEGER) {
      this.#scaleLimit = scale;
      return;
    }
    if (this.count > 0) this.#ownScales();
    this.#widen(widthFor(largest * factor));
    for (let row = 0; row < this.count; row++) (this.values as Float64Array)[row] *= factor;
    this.scale = scale;
  }

  #ownScales(): void {
    if (this.scales) return;
    this.budget.charge(this.#capacity);
    this.scales = new Uint8Array(this.#capacity).fill(this.scale, 0, this.count);
  }

  #widen(width: Width): void {
    if (width <= this.#width) return;
    this.budget.charge((width - this.#width) * this.#capacity);
    this.#width = width;
    this.#reallocate();
  }

  #reallocate(): void {
    const old = this.values;
    if (this.#width === BOXED) this.values = this.#asArray<number | bigint>(old);
    else {
      this.values = new ARRAYS[this.#width](this.#capacity);
      this.values.set((old as Float64Array).subarray(0, this.count));
    }
  }

  #asArray<T>(old: ArrayLike<T>): T[] {
    const array = new Array<T>(this.#capacity);
    for (let row = Math.min(this.count, old.length) - 1; row >= 0; row--) array[row] = old[row];
    return array;
  }
}
