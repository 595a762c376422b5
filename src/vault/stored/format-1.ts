/** Reads the body of a manifest of format 1. Nothing writes one any more. */
import type { ManifestBody, SavedEntry, TableEntry } from '../manifest.js';
import * as parts from './parts.js';

interface StoredTable {
  name: string;
  id: string;
  revision: number;
  rowCount: string;
  columns: parts.StoredColumn[];
  notes: string[];
  extents: { id: string; pages: number; pagesPerObject: number }[];
  shape: parts.StoredShape;
  indexes: { id: string; column: string; layout: parts.StoredIndexTree }[];
  staleIndexes: string[];
  sketch: {
    id: string;
    column: string;
    differences: number;
    keyBytes: number;
    bytes: number;
  } | null;
}

interface StoredSaved {
  name: string;
  id: string;
  rowCount: string;
  columns: parts.StoredColumn[];
  array: parts.StoredSlotArray;
}

export interface Format1 {
  format: 1;
  vault: string;
  version: number;
  history: string[];
  singleWriter: boolean;
  tables: StoredTable[];
  saved: StoredSaved[];
  retired: parts.StoredRetired[];
  condemned: parts.StoredCondemned[];
  fence: number;
}

export function readFormat1(stored: Format1): ManifestBody {
  return {
    format: 1,
    vault: stored.vault,
    version: stored.version,
    committedAt: null,
    summary: 'written by an earlier release',
    ancestry: stored.history,
    firstKnownVersion: stored.version - stored.history.length + 1,
    singleWriter: stored.singleWriter,
    origin: null,
    tables: stored.tables.map(readTable),
    shelf: null,
    saved: stored.saved.map(readSaved),
    discarded: [],
    retired: parts.RETIRED.read(stored.retired),
    olderRetired: null,
    garbageBytes: 0,
    condemned: parts.CONDEMNED.read(stored.condemned),
    fence: stored.fence,
  };
}

function readTable({ sketch, ...stored }: StoredTable): TableEntry {
  const pages = stored.extents.reduce((sum, extent) => sum + extent.pages, 0);
  return {
    name: stored.name,
    id: stored.id,
    revision: stored.revision,
    rowCount: parts.ROW_COUNT.read(stored.rowCount),
    columns: parts.COLUMNS.read(stored.columns),
    notes: stored.notes,
    extents: stored.extents.map(({ id, pages, pagesPerObject }) => ({ id, pages, pagesPerObject })),
    shape: parts.SHAPE.read(stored.shape),
    indexes: stored.indexes.map((index) => ({
      id: index.id,
      column: index.column,
      layout: { ...parts.INDEX_TREE.read(index.layout), pages, hasPositions: false },
    })),
    staleIndexes: stored.staleIndexes,
    sketch: sketch && {
      id: sketch.id,
      column: sketch.column,
      differences: sketch.differences,
      keyBytes: sketch.keyBytes,
      bytes: sketch.bytes,
    },
  };
}

function readSaved(stored: StoredSaved): SavedEntry {
  return {
    name: stored.name,
    id: stored.id,
    rowCount: parts.ROW_COUNT.read(stored.rowCount),
    columns: parts.COLUMNS.read(stored.columns),
    array: parts.SLOT_ARRAY.read(stored.array),
  };
}
