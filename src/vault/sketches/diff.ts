/** Compares an input with a table by the table's sketch, fetching no page. */
import { BoundError, InputError } from '../../errors.js';
import type { Input, ReadOptions } from '../../formats/index.js';
import { Iblt } from '../../iblt/index.js';
import type { Value } from '../../table/schema.js';
import { compareValues, setKey, toOutput, type OutputValue } from '../../table/types/values.js';
import { findColumn, findTable } from '../catalog.js';
import { fixedTarget, withSource } from '../imports/import.js';
import type { CallContext } from '../calls/context.js';
import { surveyKeys } from './key-survey.js';
import type { WorkOptions } from '../options.js';
import { SketchEntries } from './sketch.js';

/** A key whose row the input adds, removes or changes. */
export interface Difference {
  /** `added`: the input has the key, and the table does not. */
  change: 'added' | 'removed' | 'changed';
  key: OutputValue;
}

export async function diffTable(
  context: CallContext,
  name: string,
  input: Input,
  options: ReadOptions & WorkOptions & { decimals?: 'number' | 'string' },
): Promise<Difference[]> {
  const table = findTable(context.manifest, name);
  const { columns, sketch } = table;
  if (!sketch) {
    throw new InputError(`"${table.name}" has no sketch: import it with --sketch D --key COLUMN`);
  }
  const at = findColumn(columns, sketch.column);
  const entries = new SketchEntries(columns, at, sketch.keyBytes);
  const stored = await context.blobs(sketch.id).read('sketch', sketch.bytes);
  const iblt = Iblt.deserialize(stored);
  const changes = new Map<OutputValue, { key: Value; change: Difference['change'] }>();

  await withSource(context, input, options, fixedTarget(table), async (source) => {
    const keys = { column: columns[at], at, rows: source.rowCount, read: () => source.batches() };
    const { problem } = await surveyKeys(keys, context.budget);
    if (problem) throw problem;
    for await (const rows of source.batches()) {
      for (const row of rows) {
        const entry = entries.entryOf(row);
        if (entry) iblt.delete(entry);
        else if (changes.size <= sketch.differences) {
          changes.set(setKey(row[at]), { key: row[at], change: 'added' });
        }
      }
    }
  });

  const listing = iblt.listEntries({ destructive: true });
  for (const { key: entry, count } of listing.entries) {
    const key = entries.keyOf(entry);
    const change = changes.has(setKey(key)) ? 'changed' : count > 0 ? 'removed' : 'added';
    changes.set(setKey(key), { key, change });
  }
  if (!listing.complete || changes.size > sketch.differences) {
    throw new BoundError(
      `more than ${sketch.differences} rows differ, which is all that the sketch can name: ` +
        'import with a larger --sketch',
    );
  }
  return [...changes.values()]
    .sort((a, b) => compareValues(a.key, b.key))
    .map(({ key, change }) => ({ change, key: toOutput(key, columns[at].type, options.decimals) }));
}
