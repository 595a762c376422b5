/**
 * A table's sketch: an IBLT that holds, for each row, its key followed by a digest of the row.
 * A changed row is then one entry too many on each side, so D differences need room for 2D.
 */
import { sha256 } from '@noble/hashes/sha2.js';
import { randomBytes } from '../../crypto/random.js';
import { InputError } from '../../errors.js';
import { Iblt, type IbltOptions } from '../../iblt/index.js';
import { Decimal, trimScale } from '../../table/types/decimal.js';
import { RowBuffer, RowCodec } from '../../table/codecs/row-codec.js';
import { scanWithin } from '../../table/scan.js';
import { typesOf, type Column, type Row, type Value } from '../../table/schema.js';
import { canonicalValue } from '../../table/types/values.js';
import { MiB } from '../../units.js';
import { findColumn } from '../catalog.js';
import type { CallContext, StoredRows } from '../calls/context.js';
import { surveyKeys, type KeySource, type KeySurvey } from './key-survey.js';
import type { SketchEntry } from '../manifest.js';

export type SketchRequest = Pick<SketchEntry, 'column' | 'differences'>;

const DIGEST_BYTES = 16;

/** Turns rows into a sketch's entries, and entries into keys. */
export class SketchEntries {
  readonly #keyCodec: RowCodec;
  readonly #rowCodec: RowCodec;
  readonly #entry: RowBuffer;
  #row = new RowBuffer(new Uint8Array(0));

  constructor(
    columns: readonly Column[],
    private readonly at: number,
    private readonly keyBytes: number,
  ) {
    this.#keyCodec = new RowCodec([columns[at].type]);
    this.#rowCodec = new RowCodec(typesOf(columns));
    this.#entry = new RowBuffer(new Uint8Array(keyBytes + DIGEST_BYTES));
  }

  /** Valid until the next call. Undefined if the key is wider than any in the table. */
  entryOf(row: Row): Uint8Array | undefined {
    if (this.#keyCodec.rowBytes([row[this.at]]) > this.keyBytes) return undefined;
    const size = this.#rowCodec.rowBytes(row);
    if (size > this.#row.bytes.length) this.#row = new RowBuffer(new Uint8Array(2 * size));
    // 1.5 for 1.50 is no change. `30 days` for `1 mon` is one, though it is the same key.
    const trimmed = row.map((value) => (value instanceof Decimal ? trimScale(value) : value));
    this.#rowCodec.write(trimmed, this.#row, 0);
    const bytes = this.#entry.bytes.fill(0);
    this.#keyCodec.write([canonicalValue(row[this.at])], this.#entry, 0);
    bytes.set(sha256(this.#row.bytes.subarray(0, size)).subarray(0, DIGEST_BYTES), this.keyBytes);
    return bytes;
  }

  keyOf(entry: Uint8Array): Value {
    return this.#keyCodec.read(new RowBuffer(entry), 0)[0];
  }
}

/** The options of a sketch's IBLT, if there is room in the budget for it and its stored form. */
export function sketchOptions(
  context: CallContext,
  differences: number,
  keyBytes: number,
): IbltOptions {
  const options = { capacity: 2 * differences, keyBytes: keyBytes + DIGEST_BYTES };
  const needed = 2 * Iblt.fixedSize(options);
  if (needed <= context.budget) return options;
  throw new InputError(
    `a sketch for ${differences} differences needs --memory ${Math.ceil(needed / MiB)}MiB`,
  );
}

/** Refuses, before anything is stored, what can be refused without the keys. */
export function checkSketch(
  context: CallContext,
  request: SketchRequest,
  columns: readonly Column[],
): void {
  findColumn(columns, request.column);
  sketchOptions(context, request.differences, 16);
}

export async function* scanRows(
  context: CallContext,
  table: StoredRows,
): AsyncGenerator<Iterable<Row>> {
  for await (const page of scanWithin(context.reader(table), context.budget)) yield page.rows();
}

/** `read` gives the rows as a write would leave them. */
export function surveyTableKeys(
  context: CallContext,
  table: StoredRows,
  request: SketchRequest,
  read: KeySource['read'] = () => scanRows(context, table),
): Promise<KeySurvey> {
  const at = findColumn(table.columns, request.column);
  return surveyKeys(
    { column: table.columns[at], at, rows: table.shape.rows, read },
    context.budget,
  );
}

export async function storeSketch(
  context: CallContext,
  table: StoredRows,
  { column, differences }: SketchRequest,
  keyBytes: number,
): Promise<SketchEntry> {
  const at = findColumn(table.columns, column);
  const entries = new SketchEntries(table.columns, at, keyBytes);
  const iblt = new Iblt({
    ...sketchOptions(context, differences, keyBytes),
    seed: randomBytes(16),
  });
  for await (const rows of scanRows(context, table)) {
    for (const row of rows) iblt.insert(entries.entryOf(row)!);
  }
  return uploadSketch(context, iblt, { column: table.columns[at].name, differences, keyBytes });
}

export async function uploadSketch(
  context: CallContext,
  iblt: Iblt,
  about: Omit<SketchEntry, 'id' | 'bytes'>,
): Promise<SketchEntry> {
  const id = context.upload('blobs');
  const stored = iblt.serialize({ fixed: true });
  await context.blobs(id).write('sketch', stored);
  return { ...about, id, bytes: stored.length };
}

/** A sketch of rows that are stored but not yet committed. Throws if a key repeats. */
export async function sketchTable(
  context: CallContext,
  table: StoredRows,
  request: SketchRequest,
): Promise<SketchEntry> {
  const { keyBytes, problem } = await surveyTableKeys(context, table, request);
  if (problem) throw problem;
  return storeSketch(context, table, request, keyBytes);
}
