/** Turns a pair into the words that its cells accumulate, and a pure cell back into a pair. */
import { forms, type Form } from './forms.js';
import type { IbltParameters } from './options.js';
import { Placement } from './placement.js';
import { sipHash } from './siphash.js';
import { byteAt, readBytes, xorByte, xorBytes } from './words.js';

export const NO_BYTES = new Uint8Array(0);

/** A cell is: count, checksum, key less its quotient, value, zeros to a whole word, spare words. */
export interface CellLayout {
  /** The key's leading bytes that the address stands for. */
  readonly quotientBytes: number;
  readonly keyAt: number;
  readonly valueAt: number;
  /** Where the value ends. */
  readonly usedBytes: number;
  readonly cellBytes: number;
}

export function cellLayoutOf(parameters: IbltParameters): CellLayout {
  const { cells, hashes, keyBytes, valueBytes, checkBytes, form, quotient } = parameters;
  // Every quotient needs a cell of its own in a subtable; two bytes must be left to hash.
  const addressBytes = (31 - Math.clz32(Math.floor(cells / hashes))) >>> 3;
  const quotientBytes = quotient ? Math.max(0, Math.min(addressBytes, keyBytes - 2)) : 0;
  const keyAt = 4 + checkBytes;
  const valueAt = keyAt + keyBytes - quotientBytes;
  const usedBytes = valueAt + valueBytes;
  const cellBytes = 4 * (Math.ceil(usedBytes / 4) + forms[form].spareWords);
  return { quotientBytes, keyAt, valueAt, usedBytes, cellBytes };
}

/** Holds one entry at a time, with its cells, so that no operation allocates. */
export class EntryCodec {
  readonly words: Int32Array;
  readonly placement: Placement;
  private quotient = 0;
  private readonly form: Form;
  private readonly hashKey = new Int32Array(4);
  private readonly maskKey: Int32Array;
  private readonly digest = new Int32Array(4);
  private readonly shortDigest = new Int32Array(2);
  /** Whether the value, too, chooses the cells. Then one hash gives cells and checksum. */
  private readonly placedByPair: boolean;

  constructor(
    private readonly parameters: IbltParameters,
    private readonly layout: CellLayout,
  ) {
    this.form = forms[parameters.form];
    this.words = new Int32Array(layout.cellBytes / 4);
    this.placement = new Placement(parameters.cells, parameters.hashes, parameters.irregular);
    this.placedByPair = parameters.multiValued || parameters.valueBytes === 0;
    xorBytes(this.hashKey, 0, parameters.seed);
    this.maskKey = this.hashKey.map((word) => ~word);
  }

  /** Finds the cells of `key`, with `value` if that chooses them, but computes no checksum. */
  locate(key: Uint8Array, value: Uint8Array): void {
    const { words } = this;
    const { keyAt, valueAt, quotientBytes } = this.layout;
    words[0] = 1;
    for (let i = 1; i < words.length; i++) words[i] = 0;
    xorBytes(words, keyAt, key, quotientBytes);
    xorBytes(words, valueAt, value);
    if (quotientBytes === 0) return this.place();

    this.quotient = 0;
    for (let i = 0; i < quotientBytes; i++) this.quotient |= key[i] << (8 * i);
    this.toggleMask();
    this.place();
    this.placement.shift(this.quotient);
  }

  encode(key: Uint8Array, value: Uint8Array): void {
    this.locate(key, value);
    if (this.parameters.checkBytes === 0) return;
    const checksum = this.checksum();
    for (let i = 0; i < this.parameters.checkBytes >>> 2; i++) this.words[1 + i] = checksum[i];
  }

  /**
   * Whether the words at `source[from]`, found in `cell`, are copies of one entry. If so, holds it.
   */
  decode(source: Int32Array, from: number, cell: number): boolean {
    const { words, placement } = this;
    const { checkBytes } = this.parameters;
    const { usedBytes, cellBytes, quotientBytes } = this.layout;
    if (source[from] === 0 || (checkBytes === 0 && source[from] !== 1)) return false;
    if (!this.form.divide(words, source, from)) return false;
    for (let at = usedBytes; at < cellBytes; at++) if (byteAt(words, at) !== 0) return false;

    this.place();
    this.quotient = placement.offsetTo(cell);
    if (this.quotient >>> (8 * quotientBytes) !== 0) return false;
    if (this.quotient !== 0) placement.shift(this.quotient);

    if (checkBytes === 0) return true;
    const checksum = this.checksum();
    return words[1] === checksum[0] && (checkBytes === 4 || words[2] === checksum[1]);
  }

  key(): Uint8Array {
    const { keyAt, quotientBytes } = this.layout;
    const key = new Uint8Array(this.parameters.keyBytes);
    if (quotientBytes === 0) return readBytes(this.words, keyAt, key);
    for (let i = 0; i < quotientBytes; i++) key[i] = this.quotient >>> (8 * i);
    this.toggleMask();
    readBytes(this.words, keyAt, key, quotientBytes);
    this.toggleMask();
    return key;
  }

  value(): Uint8Array {
    const { valueBytes } = this.parameters;
    if (valueBytes === 0) return NO_BYTES;
    return readBytes(this.words, this.layout.valueAt, new Uint8Array(valueBytes));
  }

  private place(): void {
    const { keyAt, valueAt, usedBytes } = this.layout;
    const end = this.placedByPair ? usedBytes : valueAt;
    sipHash(this.hashKey, this.words, keyAt >>> 2, end - keyAt, this.digest);
    this.placement.place(this.digest);
  }

  /**
   * One hash of key and value does the work of the paper's G1(key) and G2(value). Apart, they
   * would pass +(a, y) −(a, z) +(b, z) off as the pair (b, y). Call it after `place`.
   */
  private checksum(): Int32Array {
    if (this.placedByPair) return this.digest;
    const { keyAt, usedBytes } = this.layout;
    sipHash(this.hashKey, this.words, keyAt >>> 2, usedBytes - keyAt, this.shortDigest);
    return this.shortDigest;
  }

  /**
   * XORs a hash of the quotient into the rest of the key. Without it, keys that differ only in
   * their quotients would lie side by side in every subtable, and two such groups could block a
   * listing.
   */
  private toggleMask(): void {
    const { keyAt, valueAt } = this.layout;
    const mask = this.shortDigest;
    mask[0] = this.quotient;
    sipHash(this.maskKey, mask, 0, 4, mask);
    const length = Math.min(8, valueAt - keyAt);
    for (let i = 0; i < length; i++) xorByte(this.words, keyAt + i, byteAt(mask, i));
  }
}
