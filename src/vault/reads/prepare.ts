/** Takes a SELECT apart: the public facts go to the planner, and the rest stays secret. */
import { InputError } from '../../errors.js';
import type { PublicFacts } from '../../plan/facts.js';
import { choosePlan } from '../../plan/choice.js';
import { queryRoundTrips } from '../../plan/round-trips.js';
import { scheduleQuery, type QuerySchedule } from '../../plan/planner.js';
import { scheduleSavedCopy } from '../../plan/saved-scan.js';
import type { PlannedQuery } from '../../query/planned-query.js';
import { outlineOf, stagesOf } from '../../query/stages.js';
import type { SizeOf } from '../../sql/rewrite/index.js';
import type { CompiledSelect, KeyRange } from '../../sql/compiled.js';
import { requestCount, traffic, type Traffic } from '../../store/traffic.js';
import { publicLayout, storedBytes, type TableLayout } from '../../table/layout.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { typesOf, type Column } from '../../table/schema.js';
import { roundUp } from '../../table/shape.js';
import {
  checkNewName,
  entryNamed,
  findColumn,
  findEntry,
  findTable,
  readEntry,
} from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import { commitRoundTrips, commitTraffic, successor } from '../commits/log.js';
import { indexedColumns, type IndexEntry, type Manifest, type SavedEntry } from '../manifest.js';
import type { QueryOptions } from '../options.js';
import { SavedCopy } from './saved-copy.js';

/** What a statement scans: a table, or the copy of a saved result. */
type Scanned = TableLayout & { name: string; columns: Column[] };

export interface PreparedSelect extends PlannedQuery {
  /** One for each of the facts' tables. */
  tables: Scanned[];
  copies: SavedCopy[];
  lookup: { index: IndexEntry; column: number; range: KeyRange } | undefined;
  /** All that the call will send. */
  traffic: Traffic;
}

/** With `feedsWrite`, it leaves half the budget to the write, and no batch has more rows than slots. */
export function prepareSelect(
  context: CallContext,
  select: CompiledSelect,
  options: QueryOptions,
  { feedsWrite = false } = {},
): PreparedSelect {
  const { maxRows, save, plan = 'auto' } = options;
  if (save !== undefined) checkSaveName(context.manifest, save);
  const names = [...new Set(select.tables)];
  const entries = names.map((name) => readEntry(context, name));
  const lookup = plan === 'index' ? chooseIndex(select, context.manifest) : undefined;
  const sources = entries.map((entry) =>
    'extents' in entry ? entry : new SavedCopy(context, entry),
  );
  const tables = sources.map((source) => (source instanceof SavedCopy ? source.table : source));
  const copies = sources.filter((source) => source instanceof SavedCopy);

  const stages = stagesOf(select.relation);
  const facts: PublicFacts = {
    outline: outlineOf(select.relation, stages, (name) => names.indexOf(name)),
    tables: tables.map(layoutOf),
    index: lookup?.index.layout,
    maxRows,
    budget: feedsWrite ? context.budget / 2 : context.budget,
    saves: save !== undefined,
    feedsWrite,
  };
  const schedule = scheduleQuery(facts, plan === 'auto' ? choosePlan(facts) : plan);
  const isPlanNamed = plan !== 'auto';
  const prepared = { select, stages, facts, schedule, isPlanNamed, tables, copies, lookup };
  return { ...prepared, traffic: callTraffic(context, prepared, save) };
}

/** The public size of each table and saved result, from which the order of a statement's scans follows. */
export function sizesIn({ manifest, budget }: CallContext): SizeOf {
  return (name) => {
    const entry = findEntry(manifest, name);
    const { id } = entry;
    if ('extents' in entry) return { id, rows: entry.shape.rows, bytes: storedBytes(entry) };
    const { shape, extent } = scheduleSavedCopy(entry.array, budget);
    return { id, rows: shape.rows, bytes: storedBytes({ shape, extents: [{ id, ...extent }] }) };
  };
}

/** A LEFT JOIN makes rows of NULLs even from an empty table, whose shape has no widths. */
function layoutOf(table: Scanned): TableLayout {
  const { shape, columns } = table;
  const nulls = new RowCodec(typesOf(columns)).rowBytes(columns.map(() => null));
  const widths = shape.widths.length > 0 ? shape.widths : [{ bytes: roundUp(nulls, 1), rows: 0 }];
  return { ...publicLayout(table), shape: { ...shape, widths } };
}

type Call = Pick<PreparedSelect, 'select' | 'facts' | 'schedule' | 'copies'>;

/** The schedule's traffic, with the look at the manifest before it and any commit after it. */
export function callTraffic(
  context: CallContext,
  { select, schedule, copies }: Call,
  name: string | undefined,
): Traffic {
  const commit =
    name === undefined ? {} : commitTraffic(afterSaving(context, select, schedule, name));
  const copying = copies.map((copy) => copy.schedule.traffic);
  return traffic(context.openingTraffic, ...copying, schedule.traffic, commit);
}

/** The round trips of the same. */
export function callRoundTrips(
  context: CallContext,
  { select, facts, schedule, copies }: Call,
  name: string | undefined,
): number {
  const commit =
    name === undefined ? 0 : commitRoundTrips(afterSaving(context, select, schedule, name));
  const copying = copies.reduce((sum, copy) => sum + copy.schedule.roundTrips, 0);
  const opening = requestCount(traffic(context.openingTraffic));
  return opening + copying + queryRoundTrips(facts, schedule) + commit;
}

/** A manifest of the size that the commit will write. */
function afterSaving(
  { manifest }: CallContext,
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

function chooseIndex(select: CompiledSelect, manifest: Manifest): PreparedSelect['lookup'] {
  if (select.tables.length !== 1) throw new InputError('the index plan reads exactly one table');
  const table = findTable(manifest, select.tables[0]);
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
