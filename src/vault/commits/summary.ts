/** Says what a commit did, from the versions before and after it. No statement's text is kept. */
import { describeSlot } from '../../crypto/key-slots.js';
import { counted } from '../../units.js';
import { indexedColumns, MOST_SUMMARY_BYTES, type Manifest, type TableEntry } from '../manifest.js';

const ELLIPSIS = '...';

export function summarize(base: Manifest, next: Manifest): string {
  const had = new Map(base.tables.map((table) => [table.name, table]));
  const keyIds = ({ keySlots: slots }: Manifest): { id: string }[] => slots.map(describeSlot);
  const kept = new Set(next.tables.map(({ name }) => name));
  const changes = [
    ...next.tables.flatMap((table) => tableChanges(had.get(table.name), table)),
    ...base.tables.filter(({ name }) => !kept.has(name)).map(({ name }) => `dropped "${name}"`),
    ...added(base.saved, next.saved).map(
      ({ name, rowCount }) => `saved "${name}" with ${counted(rowCount, 'row')}`,
    ),
    ...added(next.saved, base.saved).map(({ name }) => `dropped "${name}"`),
    ...added(base.discarded, next.discarded).map(({ name }) => `failed to save "${name}"`),
    ...added(keyIds(base), keyIds(next)).map(({ id }) => `added the key ${id}`),
    ...added(keyIds(next), keyIds(base)).map(({ id }) => `removed the key ${id}`),
  ];
  return changes.join('; ') || 'changed nothing';
}

function added<T extends { id: string }>(before: readonly T[], after: readonly T[]): T[] {
  const old = new Set(before.map(({ id }) => id));
  return after.filter(({ id }) => !old.has(id));
}

function tableChanges(old: TableEntry | undefined, table: TableEntry): string[] {
  if (old === table) return [];
  const name = `"${table.name}"`;
  if (old?.id !== table.id) {
    return [`${old ? 'replaced' : 'created'} ${name} with ${counted(table.rowCount, 'row')}`];
  }
  const growth = table.rowCount - old.rowCount;
  if (growth > 0) return [`added ${counted(growth, 'row')} to ${name}`];
  if (growth < 0) return [`deleted ${counted(-growth, 'row')} from ${name}`];
  if (table.revision !== old.revision) return [`updated ${name}`];
  if (added(table.extents, old.extents).length > 0) return [`vacuumed ${name}`];
  const indexed = indexedColumns(table);
  return [
    ...added(old.indexes, table.indexes).map(({ column }) => `indexed ${name} on "${column}"`),
    ...indexedColumns(old)
      .filter((column) => !indexed.includes(column))
      .map((column) => `dropped the index of ${name} on "${column}"`),
  ];
}

/** As much of a summary as fits the room that every manifest reserves for it. */
export function truncatedSummary(summary: string): string {
  const bytes = (text: string): number => new TextEncoder().encode(JSON.stringify(text)).length;
  if (bytes(summary) <= MOST_SUMMARY_BYTES) return summary;
  const characters = [...summary].slice(0, MOST_SUMMARY_BYTES);
  while (bytes(characters.join('') + ELLIPSIS) > MOST_SUMMARY_BYTES) characters.pop();
  return characters.join('') + ELLIPSIS;
}
