/**
 * The body of a manifest of format 2, and the size to which it is padded.
 *
 * Whatever is secret is either of a fixed length, or lies under `labels`, or has its greatest length
 * reserved in `paddedBytes`. A new field must be one of these, or public.
 */
import type { RememberedReading } from '../../formats/remembered.js';
import { KiB } from '../../units.js';
import { MOST_ANCESTORS, MOST_SUMMARY_BYTES, splitTokens, TOKEN_DIGITS } from '../manifest.js';
import type { IndexEntry, ManifestBody, Origin, SavedEntry } from '../manifest.js';
import type { SketchEntry, TableEntry } from '../manifest.js';
import { digits, listOf, optional, struct, type Codec, type Complete } from './codec.js';
import { CHANGES, EXTENTS, INDEX_LAYOUT } from './pages.js';
import type { StoredChanges, StoredExtent, StoredIndexLayout } from './pages.js';
import * as parts from './parts.js';
import { RULES, type StoredRules } from './rules.js';

interface StoredIndex {
  id: string;
  column: string;
  layout: StoredIndexLayout;
}

interface StoredSketch {
  id: string;
  column: string;
  differences: number;
  keyBytes: number;
  bytes: number;
}

interface StoredReading {
  columns: string;
  options: string;
  revision: string;
}

interface StoredTable {
  id: string;
  revision: number;
  rowCount: string;
  spareBytes: string;
  extents: StoredExtent[];
  changes?: StoredChanges;
  shape: parts.StoredShape;
  indexes: StoredIndex[];
  staleIndexes: string[];
  sketch: StoredSketch | null;
  labels: {
    name: string;
    columns: parts.StoredColumn[];
    notes: string[];
    reading?: StoredReading;
    rules?: StoredRules;
  };
}

interface StoredSaved {
  id: string;
  /** A digit, since `true` and `false` differ in length. */
  discarded: 0 | 1;
  rowCount: string;
  array: parts.StoredSlotArray;
  labels: { name: string; columns: parts.StoredColumn[] };
}

interface StoredOrigin {
  vault: string;
  token: string;
  finishedAt: number | null;
}

export interface Format2 {
  format: 2;
  vault: string;
  version: number;
  committedAt: number | null;
  summary: string;
  ancestry: string;
  firstKnownVersion: number;
  singleWriter: boolean;
  origin: StoredOrigin | null;
  tables: StoredTable[];
  saved: StoredSaved[];
  retired: parts.StoredRetired[];
  condemned: parts.StoredCondemned[];
  fence: number;
}

const LEAST_PUBLIC_BYTES = 8 * KiB;
const LEAST_LABEL_BYTES = 16 * KiB;
const COLUMN_NUMBER = digits(4);
/** Four digits, two quotes and a comma. */
const STALE_INDEX_BYTES = 7;

const SPARE_BYTES: Codec<number | null | undefined, string> = {
  write: (bytes) => digits(16).write(bytes ?? -1),
  read: (stored) => (Number(stored) < 0 ? null : Number(stored)),
};

const READING = optional(
  struct<RememberedReading, StoredReading>({
    columns: 'columns',
    options: 'options',
    revision: ['revision', digits(16)],
  }),
);

const ORIGIN = struct<Origin, StoredOrigin>({
  vault: 'vault',
  token: 'token',
  finishedAt: 'finishedAt',
});

/**
 * The size of the padded body: one power of two for what is public, and another for the labels.
 *
 * They are padded apart because the public part grows in small steps that the server can work out.
 * Were they padded together, the commit at which the sum passed a power of two would give the
 * labels' length to within one such step.
 */
export function paddedBytes(body: ManifestBody): number {
  const stored = writeFormat2(body);
  let labelBytes = 0;
  for (const { labels } of [...stored.tables, ...stored.saved]) {
    labelBytes += jsonBytes(labels) + STALE_INDEX_BYTES * labels.columns.length;
  }
  const publicBytes = jsonBytes({
    ...stored,
    summary: ' '.repeat(MOST_SUMMARY_BYTES),
    ancestry: ' '.repeat(MOST_ANCESTORS * TOKEN_DIGITS),
    tables: stored.tables.map((table) => ({ ...table, staleIndexes: [], labels: 0 })),
    saved: stored.saved.map((saved) => ({ ...saved, labels: 0 })),
  });
  return powerOfTwo(publicBytes, LEAST_PUBLIC_BYTES) + powerOfTwo(labelBytes, LEAST_LABEL_BYTES);
}

function jsonBytes(value: unknown): number {
  return new TextEncoder().encode(JSON.stringify(value)).length;
}

function powerOfTwo(bytes: number, least: number): number {
  return Math.max(least, 2 ** Math.ceil(Math.log2(bytes)));
}

export function writeFormat2(body: ManifestBody): Format2 {
  return {
    format: 2,
    vault: body.vault,
    version: body.version,
    committedAt: body.committedAt,
    summary: body.summary,
    ancestry: body.ancestry.join(''),
    firstKnownVersion: body.firstKnownVersion,
    singleWriter: body.singleWriter,
    origin: body.origin && ORIGIN.write(body.origin),
    tables: body.tables.map(writeTable),
    saved: [
      ...body.saved.map((saved) => writeSaved(saved, 0)),
      ...body.discarded.map((saved) => writeSaved(saved, 1)),
    ],
    retired: parts.RETIRED.write(body.retired),
    condemned: parts.CONDEMNED.write(body.condemned),
    fence: body.fence,
  };
}

export function readFormat2(stored: Format2): Complete<ManifestBody> {
  return {
    format: 2,
    vault: stored.vault,
    version: stored.version,
    committedAt: stored.committedAt,
    summary: stored.summary,
    ancestry: splitTokens(stored.ancestry),
    firstKnownVersion: stored.firstKnownVersion,
    singleWriter: stored.singleWriter,
    origin: stored.origin && ORIGIN.read(stored.origin),
    tables: stored.tables.map(readTable),
    saved: stored.saved.filter(({ discarded }) => !discarded).map(readSaved),
    discarded: stored.saved.filter(({ discarded }) => discarded).map(readSaved),
    retired: parts.RETIRED.read(stored.retired),
    condemned: parts.CONDEMNED.read(stored.condemned),
    fence: stored.fence,
  };
}

/** A table's parts name a column by its number, so that each name's length counts only once. */
function codecsFor(columns: readonly { name: string }[]): {
  indexes: Codec<IndexEntry[], StoredIndex[]>;
  staleIndexes: Codec<string[], string[]>;
  sketch: Codec<SketchEntry, StoredSketch>;
} {
  const column: Codec<string, string> = {
    write(name) {
      const number = columns.findIndex((other) => other.name === name);
      if (number < 0) throw new RangeError('an index or a sketch names no column of its table');
      return COLUMN_NUMBER.write(number);
    },
    read: (number) => columns[COLUMN_NUMBER.read(number)].name,
  };
  const index = struct<IndexEntry, StoredIndex>({
    id: 'id',
    column: ['column', column],
    layout: ['layout', INDEX_LAYOUT],
  });
  const sketch = struct<SketchEntry, StoredSketch>({
    id: 'id',
    column: ['column', column],
    differences: 'differences',
    keyBytes: 'keyBytes',
    bytes: 'bytes',
  });
  return { indexes: listOf(index), staleIndexes: listOf(column), sketch };
}

export function writeTable(table: TableEntry): StoredTable {
  const codecs = codecsFor(table.columns);
  return {
    id: table.id,
    revision: table.revision,
    rowCount: parts.ROW_COUNT.write(table.rowCount),
    spareBytes: SPARE_BYTES.write(table.spareBytes),
    extents: EXTENTS.write(table),
    changes: CHANGES.write(table.changes),
    shape: parts.SHAPE.write(table.shape),
    indexes: codecs.indexes.write(table.indexes),
    staleIndexes: codecs.staleIndexes.write(table.staleIndexes),
    sketch: table.sketch && codecs.sketch.write(table.sketch),
    labels: {
      name: table.name,
      columns: parts.COLUMNS.write(table.columns),
      notes: table.notes,
      reading: READING.write(table.reading),
      rules: RULES.write(table.rules),
    },
  };
}

function readTable({ labels, ...stored }: StoredTable): Complete<TableEntry> {
  const codecs = codecsFor(labels.columns);
  return {
    name: labels.name,
    id: stored.id,
    revision: stored.revision,
    rowCount: parts.ROW_COUNT.read(stored.rowCount),
    spareBytes: SPARE_BYTES.read(stored.spareBytes),
    columns: parts.COLUMNS.read(labels.columns),
    notes: labels.notes,
    reading: READING.read(labels.reading),
    rules: RULES.read(labels.rules),
    ...EXTENTS.read(stored.extents),
    changes: CHANGES.read(stored.changes),
    shape: parts.SHAPE.read(stored.shape),
    indexes: codecs.indexes.read(stored.indexes),
    staleIndexes: codecs.staleIndexes.read(stored.staleIndexes),
    sketch: stored.sketch && codecs.sketch.read(stored.sketch),
  };
}

function writeSaved(saved: SavedEntry, discarded: 0 | 1): StoredSaved {
  return {
    id: saved.id,
    discarded,
    rowCount: parts.ROW_COUNT.write(saved.rowCount),
    array: parts.SLOT_ARRAY.write(saved.array),
    labels: { name: saved.name, columns: parts.COLUMNS.write(saved.columns) },
  };
}

function readSaved({ labels, ...stored }: StoredSaved): Complete<SavedEntry> {
  return {
    name: labels.name,
    id: stored.id,
    rowCount: parts.ROW_COUNT.read(stored.rowCount),
    columns: parts.COLUMNS.read(labels.columns),
    array: parts.SLOT_ARRAY.read(stored.array),
  };
}
