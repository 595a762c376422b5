/** Takes a SELECT apart: the public facts go to the planner, and the rest stays secret. */
import { InputError } from '../errors.js';
import type { PublicFacts } from '../plan/facts.js';
import { choosePlan } from '../plan/choice.js';
import { queryRoundTrips } from '../plan/round-trips.js';
import { scheduleQuery, type QuerySchedule } from '../plan/planner.js';
import type { CompiledSelect, KeyRange } from '../sql/compiled.js';
import { requestCount, traffic, type Traffic } from '../store/traffic.js';
import { storedBytes, type Layout } from '../table/layout.js';
import { LEAST_PAGE_BYTES } from '../table/page-builder.js';
import { RowCodec } from '../table/row-codec.js';
import { typesOf, type Column } from '../table/schema.js';
import { roundUp, ShapeTally } from '../table/shape.js';
import { checkNewName, entryNamed, findColumn, findTable } from './catalog.js';
import type { Job } from './job.js';
import { commitRoundTrips, commitTraffic, successor } from './commits/log.js';
import {
  indexedColumns,
  type IndexEntry,
  type Manifest,
  type SavedEntry,
  type TableEntry,
} from './manifest.js';
import type { QueryOptions } from './options.js';

export interface PreparedSelect {
  select: CompiledSelect;
  streamed: Layout & { columns: Column[] };
  /** Where the streamed table stands in FROM. */
  streamedAt: number;
  held: TableEntry | undefined;
  lookup: { index: IndexEntry; column: number; range: KeyRange } | undefined;
  facts: PublicFacts;
  schedule: QuerySchedule;
  /** All that the call will send. */
  traffic: Traffic;
}

const NO_TABLE = { shape: new ShapeTally(LEAST_PAGE_BYTES).shape(), extents: [], columns: [] };

export function prepareSelect(
  job: Job,
  select: CompiledSelect,
  options: QueryOptions,
): PreparedSelect {
  const { manifest } = job;
  const { maxRows, save } = options;
  if (save !== undefined) checkSaveName(manifest, save);
  const tables = select.tables.map((name) => findTable(manifest, name));
  // The larger table is streamed. A tie goes by id, so that the order in FROM does not show.
  const ranked = tables.toSorted(
    (a, b) => storedBytes(b) - storedBytes(a) || (a.id < b.id ? -1 : 1),
  );
  const streamed = ranked.at(0) ?? NO_TABLE;
  const held = ranked.at(1);
  const lookup = options.plan === 'index' ? chooseIndex(select, tables) : undefined;

  const facts: PublicFacts = {
    streamed: { shape: streamed.shape, extents: streamed.extents },
    held: held && heldLayout(held),
    index: lookup?.index.layout,
    maxRows,
    budget: job.budget,
    sorts: select.reorders,
    saves: save !== undefined,
  };
  const { plan = 'auto' } = options;
  const schedule = scheduleQuery(facts, plan === 'auto' ? choosePlan(facts) : plan);
  const streamedAt = Math.max(0, tables.indexOf(ranked[0]));
  const prepared = { select, streamed, streamedAt, held, lookup, facts, schedule };
  return { ...prepared, traffic: callTraffic(job, select, schedule, save) };
}

/** A LEFT JOIN makes rows of NULLs even from an empty table, whose shape has no widths. */
function heldLayout({ shape, extents, columns }: TableEntry): Layout {
  const nulls = new RowCodec(typesOf(columns)).rowBytes(columns.map(() => null));
  const widths = shape.widths.length > 0 ? shape.widths : [{ bytes: roundUp(nulls, 1), rows: 0 }];
  return { shape: { ...shape, widths }, extents };
}

/** The schedule's traffic, with the look at the manifest before it and any commit after it. */
export function callTraffic(
  job: Job,
  select: CompiledSelect,
  schedule: QuerySchedule,
  name: string | undefined,
): Traffic {
  const commit = name === undefined ? {} : commitTraffic(afterSaving(job, select, schedule, name));
  return traffic(job.openingTraffic, schedule.traffic, commit);
}

/** The round trips of the same. */
export function callRoundTrips(
  job: Job,
  { select, facts, schedule }: Pick<PreparedSelect, 'select' | 'facts' | 'schedule'>,
  name: string | undefined,
): number {
  const commit =
    name === undefined ? 0 : commitRoundTrips(afterSaving(job, select, schedule, name));
  return requestCount(traffic(job.openingTraffic)) + queryRoundTrips(facts, schedule) + commit;
}

/** A manifest of the size that the commit will write. */
function afterSaving(
  { manifest }: Job,
  { columns }: CompiledSelect,
  schedule: QuerySchedule,
  name: string,
): Manifest {
  const entry = { name, id: manifest.vault, rowCount: 0, columns, array: schedule.save!.array };
  return successor(manifest, withSaved(manifest, entry));
}

export function withSaved(manifest: Manifest, entry: SavedEntry): Manifest {
  return { ...manifest, saved: [...manifest.saved, entry] };
}

export function checkSaveName(manifest: Manifest, name: string): void {
  checkNewName(name);
  const taken = entryNamed(manifest, name);
  if (taken)
    throw new InputError(`"${taken.name}" exists already: drop it, or save under another name`);
}

/** Finding a range takes as long as its constants are many, so it counts as compiling, which is paced. */
export function withRangesFound(select: CompiledSelect, manifest: Manifest): CompiledSelect {
  if (select.tables.length !== 1) return select;
  const table = findTable(manifest, select.tables[0]);
  const columns = indexedColumns(table).map((name) => findColumn(table.columns, name));
  const ranges = new Map(columns.map((column) => [column, select.rangeOf(column)]));
  return { ...select, rangeOf: (column) => ranges.get(column) };
}

function chooseIndex(select: CompiledSelect, tables: TableEntry[]): PreparedSelect['lookup'] {
  if (tables.length !== 1) throw new InputError('the index plan reads exactly one table');
  const [table] = tables;
  const usable = table.indexes.flatMap((index) => {
    const column = findColumn(table.columns, index.column);
    const range = select.rangeOf(column);
    return range ? [{ index, column, range }] : [];
  });
  // The first that applies: a cleverer choice would tell the server about the query's constants.
  const chosen = usable.at(0);
  if (chosen) return chosen;

  const stale = table.staleIndexes.find((name) => select.rangeOf(findColumn(table.columns, name)));
  if (stale !== undefined) {
    throw new InputError(
      `a write has outdated the index on "${stale}": rebuild it with \`hushtable index\``,
    );
  }
  const indexed = table.indexes.map((index) => `"${index.column}"`).join(' or ');
  throw new InputError(
    indexed
      ? `the index plan needs an equality or a range on ${indexed} in WHERE`
      : `"${table.name}" has no index: build one with \`hushtable index\``,
  );
}
