/** How format 2 stores a table. `format-2.ts` says what a new field must be like. */
import type { RememberedReading } from '../../formats/inference/remembered.js';
import type { IndexEntry, SketchEntry, TableEntry } from '../manifest.js';
import { digits, listOf, optional, struct, type Codec, type Complete } from '../../codec.js';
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

export interface StoredTable {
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

const COLUMN_NUMBER = digits(4);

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

export function writeStoredTable(table: TableEntry): StoredTable {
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

export function readStoredTable({ labels, ...stored }: StoredTable): Complete<TableEntry> {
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
