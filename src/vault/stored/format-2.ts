/**
 * The body of a manifest of format 2, and the size to which it is padded.
 *
 * Whatever is secret is either of a fixed length, or lies under `labels`, or has its greatest length
 * reserved in `paddedBytes`. A new field must be one of these, or public.
 */
import { KiB } from '../../units.js';
import { MOST_ANCESTORS, MOST_SUMMARY_BYTES, splitTokens, TOKEN_DIGITS } from '../manifest.js';
import type {
  Annex,
  ManifestBody,
  CopyOrigin,
  SavedEntry,
  Shelf,
  TableEntry,
} from '../manifest.js';
import { digits, struct, type Complete } from '../../codec.js';
import * as parts from './parts.js';
import { readStoredTable, writeStoredTable, type StoredTable } from './table.js';

/** Stands for `count` tables of the shelf, from the one at index `first`. */
type Shelved = [first: number, count: number];

interface StoredAnnex {
  id: string;
  bytes: number;
}

/** The ids that one commit took out of its manifest, and where those before them are. */
export interface StoredOlderRetired {
  retired: parts.StoredRetired[];
  older: StoredAnnex | null;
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
  tables: (StoredTable | Shelved)[];
  shelf: StoredAnnex | null;
  saved: StoredSaved[];
  retired: parts.StoredRetired[];
  olderRetired: StoredAnnex | null;
  garbageBytes: string;
  condemned: parts.StoredCondemned[];
  fence: number;
}

const LEAST_PUBLIC_BYTES = 8 * KiB;
const LEAST_LABEL_BYTES = 16 * KiB;
const GARBAGE_BYTES = digits(16);
/** Four digits, two quotes and a comma. */
const STALE_INDEX_BYTES = 7;

export const ANNEX = struct<Annex, StoredAnnex>({ id: 'id', bytes: 'bytes' });

const ORIGIN = struct<CopyOrigin, StoredOrigin>({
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
  const unshelved = stored.tables.filter((table): table is StoredTable => !Array.isArray(table));
  const publicPart = {
    ...stored,
    summary: ' '.repeat(MOST_SUMMARY_BYTES),
    ancestry: ' '.repeat(MOST_ANCESTORS * TOKEN_DIGITS),
    tables: stored.tables.map((table) => (Array.isArray(table) ? table : withoutLabels(table))),
    saved: stored.saved.map((saved) => ({ ...saved, labels: 0 })),
  };
  return paddedSize(publicPart, [...unshelved, ...stored.saved]);
}

/** A shelf's JSON, and the size to which it is padded, in the same way. */
export function writeShelf(tables: readonly TableEntry[]): {
  stored: StoredTable[];
  bytes: number;
} {
  const stored = tables.map(writeStoredTable);
  return { stored, bytes: paddedSize(stored.map(withoutLabels), stored) };
}

function withoutLabels(table: StoredTable): object {
  return { ...table, staleIndexes: [], labels: 0 };
}

function paddedSize(publicPart: object, labelled: (StoredTable | StoredSaved)[]): number {
  let labelBytes = 0;
  for (const { labels } of labelled) {
    labelBytes += jsonBytes(labels) + STALE_INDEX_BYTES * labels.columns.length;
  }
  const publicBytes = jsonBytes(publicPart);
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
    tables: writeTables(body),
    shelf: body.shelf && ANNEX.write(body.shelf),
    saved: [
      ...body.saved.map((saved) => writeSaved(saved, 0)),
      ...body.discarded.map((saved) => writeSaved(saved, 1)),
    ],
    retired: parts.RETIRED.write(body.retired),
    olderRetired: body.olderRetired && ANNEX.write(body.olderRetired),
    garbageBytes: GARBAGE_BYTES.write(body.garbageBytes),
    condemned: parts.CONDEMNED.write(body.condemned),
    fence: body.fence,
  };
}

/** `shelf` is the one that `stored` names. */
export function readFormat2(stored: Format2, shelf: Shelf | null): Complete<ManifestBody> {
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
    tables: stored.tables.flatMap((table) =>
      Array.isArray(table)
        ? shelf!.tables.slice(table[0], table[0] + table[1])
        : readStoredTable(table),
    ),
    shelf,
    saved: stored.saved.filter(({ discarded }) => !discarded).map(readSaved),
    discarded: stored.saved.filter(({ discarded }) => discarded).map(readSaved),
    retired: parts.RETIRED.read(stored.retired),
    olderRetired: stored.olderRetired && ANNEX.read(stored.olderRetired),
    garbageBytes: GARBAGE_BYTES.read(stored.garbageBytes),
    condemned: parts.CONDEMNED.read(stored.condemned),
    fence: stored.fence,
  };
}

/** A table that is the very object on the shelf has not changed since. */
function writeTables({ tables, shelf }: ManifestBody): Format2['tables'] {
  const numbers = new Map(shelf?.tables.map((table, number) => [table, number]));
  const stored: Format2['tables'] = [];
  for (const table of tables) {
    const [number, last] = [numbers.get(table), stored.at(-1)];
    if (number === undefined) stored.push(writeStoredTable(table));
    else if (Array.isArray(last) && last[0] + last[1] === number) last[1]++;
    else stored.push([number, 1]);
  }
  return stored;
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
