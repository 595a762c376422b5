/**
 * How format 2 stores where a table's rows are: its extents, its changes, and its indexes' reach.
 */
import type { IndexLayout } from '../../plan/persistent.js';
import type { Changes, Extent, PageLoad } from '../../table/layout.js';
import type { TableEntry } from '../manifest.js';
import { optional, struct, type Codec } from '../../codec.js';
import * as parts from './parts.js';

interface StoredLoad {
  rows: number;
  bytes: number;
  widest: number;
}

export interface StoredExtent {
  id: string;
  pages: number;
  pagesPerObject: number;
  replacements?: true;
  load?: StoredLoad;
  /** It is secret, so it is a digit that every extent has. */
  void: 0 | 1;
}

export interface StoredChanges {
  id: string;
  slots: number;
  baseShape: parts.StoredShape;
}

export interface StoredIndexLayout extends parts.StoredIndexTree {
  pages: number;
  positions: boolean;
}

const LOAD = struct<PageLoad, StoredLoad>({ rows: 'rows', bytes: 'bytes', widest: 'widest' });

const EXTENT = struct<Extent, Omit<StoredExtent, 'void'>>({
  id: 'id',
  pages: 'pages',
  pagesPerObject: 'pagesPerObject',
  holdsReplacements: 'replacements',
  load: ['load', optional(LOAD)],
});

type Extents = Pick<TableEntry, 'extents' | 'voidExtents'>;

export const EXTENTS = {
  write: ({ extents, voidExtents = [] }: Extents): StoredExtent[] =>
    extents.map((extent) => ({
      ...EXTENT.write(extent),
      void: voidExtents.includes(extent.id) ? 1 : 0,
    })),
  read: (stored: StoredExtent[]): Required<Extents> => ({
    extents: stored.map((extent) => EXTENT.read(extent)),
    voidExtents: stored.filter((extent) => extent.void === 1).map(({ id }) => id),
  }),
};

export const CHANGES = optional(
  struct<Changes, StoredChanges>({
    id: 'id',
    slots: 'slots',
    baseShape: ['baseShape', parts.SHAPE],
  }),
);

export const INDEX_LAYOUT: Codec<IndexLayout, StoredIndexLayout> = {
  write: (layout) => ({
    ...parts.INDEX_TREE.write(layout),
    pages: layout.pages,
    positions: layout.hasPositions,
  }),
  read: (stored) => ({
    ...parts.INDEX_TREE.read(stored),
    pages: stored.pages,
    hasPositions: stored.positions,
  }),
};
