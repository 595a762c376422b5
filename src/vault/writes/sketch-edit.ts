/**
 * Keeps a sketch up to date through a write whose rows are in memory. One scan finds the rows that go, and
 * checks that no new key repeats. The sketch is then edited, whether or not anything changes.
 */
import { Iblt } from '../../iblt/index.js';
import { scanWithin } from '../../table/scan.js';
import type { Row } from '../../table/schema.js';
import { setKey } from '../../table/types/values.js';
import { findColumn } from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import { repeatedSketchKey, surveyKeys } from '../sketches/key-survey.js';
import type { SketchEntry, TableEntry } from '../manifest.js';
import { SketchEntries, sketchOptions, storeSketch, uploadSketch } from '../sketches/sketch.js';

export interface SketchEdit {
  /** A new key repeats, or is too long. */
  problem?: Error;
  /** Stores the sketch of `written`, the table after the write. A void write has changed no row. */
  store(written: TableEntry, isVoid: boolean): Promise<SketchEntry | null>;
}

/** `slots` is the public bound on both the struck positions and the added rows. */
export async function prepareSketchEdit(
  context: CallContext,
  table: TableEntry,
  { struck, added, slots }: { struck: ReadonlySet<number>; added: Row[]; slots: number },
): Promise<SketchEdit> {
  const { sketch, columns } = table;
  if (!sketch) return { store: () => Promise.resolve(null) };
  sketchOptions(context, sketch.differences, sketch.keyBytes);
  const at = findColumn(columns, sketch.column);
  const source = { column: columns[at], at, rows: added.length, read: () => [added] };
  const survey = await surveyKeys(source, context.budget);
  const newKeys = new Set(added.map((row) => setKey(row[at])));
  context.channel.announce({ slots });

  let { problem } = survey;
  const removed: Row[] = [];
  for await (const page of scanWithin(context.reader(table), context.budget)) {
    for (const row of page.rowNumbers()) {
      const key = page.value(at, row);
      if (struck.has(page.positionOf(row))) removed.push(page.row(row));
      else if (newKeys.has(setKey(key))) problem ??= repeatedSketchKey(columns[at], key);
    }
  }

  async function store(written: TableEntry, isVoid: boolean): Promise<SketchEntry> {
    const { id, bytes, keyBytes } = sketch!;
    if (!isVoid && survey.keyBytes > keyBytes) {
      return storeSketch(context, written, sketch!, survey.keyBytes);
    }
    const iblt = Iblt.deserialize(await context.blobs(id).read('sketch', bytes));
    const entries = new SketchEntries(columns, at, keyBytes);
    context.channel.announce({ slots: 2 * slots });
    for (const row of isVoid ? [] : removed) iblt.delete(entries.entryOf(row)!);
    for (const row of isVoid ? [] : added) iblt.insert(entries.entryOf(row)!);
    return uploadSketch(context, iblt, sketch!);
  }
  return { problem, store };
}
