/** The stored forms that both formats share. `docs/format.md` gives each field's meaning. */
import { GEOMETRY, type StoredGeometry } from '../../oram/stored-geometry.js';
import type { IndexTree, SlotArray } from '../../plan/persistent.js';
import type { Column } from '../../table/schema.js';
import type { Shape } from '../../table/shape.js';
import type { Condemned, Retired } from '../manifest.js';
import { digits, listOf, struct } from '../../codec.js';

export const ROW_COUNT = digits(16);

export interface StoredColumn {
  name: string;
  type: Column['type'];
}

export const COLUMNS = listOf(struct<Column, StoredColumn>({ name: 'name', type: 'type' }));

interface StoredWidth {
  bytes: number;
  rows: number;
}

export interface StoredShape {
  rows: number;
  pageBytes: number;
  rowsPerPage: number;
  rowBytesPerPage: number;
  widths: StoredWidth[];
}

const WIDTH = struct<Shape['widths'][number], StoredWidth>({ bytes: 'bytes', rows: 'rows' });

export const SHAPE = struct<Shape, StoredShape>({
  rows: 'rows',
  pageBytes: 'pageBytes',
  rowsPerPage: 'rowsPerPage',
  rowBytesPerPage: 'rowBytesPerPage',
  widths: ['widths', listOf(WIDTH)],
});

export interface StoredSlotArray {
  recordBytes: number;
  spillBytes: number;
  groups: number;
  groupSlots: number;
  groupBlocks: number;
  oram: StoredGeometry;
}

export const SLOT_ARRAY = struct<SlotArray, StoredSlotArray>({
  recordBytes: 'recordBytes',
  spillBytes: 'spillBytes',
  groups: 'groups',
  groupSlots: 'groupSlots',
  groupBlocks: 'groupBlocks',
  oram: ['oram', GEOMETRY],
});

export interface StoredIndexTree {
  leaves: StoredSlotArray;
  fenceBytes: number;
  fanout: number;
  directory: StoredGeometry[];
  rootFences: number;
}

export const INDEX_TREE = struct<IndexTree, StoredIndexTree>({
  leaves: ['leaves', SLOT_ARRAY],
  fenceBytes: 'fenceBytes',
  fanout: 'fanout',
  directory: ['directory', listOf(GEOMETRY)],
  rootFences: 'rootFences',
});

export interface StoredRetired {
  id: string;
  at: number;
}

export const RETIRED = listOf(struct<Retired, StoredRetired>({ id: 'id', at: 'at' }));

export interface StoredCondemned {
  id: string;
  version: number;
}

export const CONDEMNED = listOf(
  struct<Condemned, StoredCondemned>({ id: 'id', version: 'version' }),
);
