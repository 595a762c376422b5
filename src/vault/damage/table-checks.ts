/** Checks a table with its sketch and indexes, or a saved result, and says how to mend each. */
import { InputError, InternalError } from '../../errors.js';
import { verifyPersistent } from '../../oram/persistent/persistent-oram.js';
import type { SlotArray } from '../../plan/persistent.js';
import { ExtentWriter } from '../../table/extent-writer.js';
import { changeBytes, objectName, sealedPageBytes } from '../../table/layout.js';
import { PageBuilder } from '../../table/codecs/page-builder.js';
import { typesOf } from '../../table/schema.js';
import { counted, MiB } from '../../units.js';
import { onPersistent, stillThere } from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import { indexColumn } from '../indexes.js';
import { revised, withTable } from '../manifest.js';
import type { IndexEntry, SavedEntry, TableEntry } from '../manifest.js';
import { storeSketch, surveyTableKeys } from '../sketches/sketch.js';
import { commitTable } from '../writes/commit.js';
import { withTrueIndexes } from '../writes/derived.js';
import { objectsNamedIn } from './advice.js';
import { damageIn, RUN_REPAIR, SAVE_AGAIN, type Finding } from './finding.js';
import { TolerantScan } from './tolerant-scan.js';

const PAGES_ADVICE =
  'put back the objects from a backup, or `hushtable restore` an older version; ' +
  '`hushtable export --salvage` gives the other rows, and `hushtable repair --accept-loss` keeps only those';

export async function* checkTable(
  context: CallContext,
  table: TableEntry,
): AsyncGenerator<Finding> {
  const scan = new TolerantScan(context, table);
  const pages = scan.pages();
  while (!(await pages.next()).done);
  const fault = scan.fault(PAGES_ADVICE);
  yield* checkLengths(context, table, fault?.objects ?? []);
  yield* checkChanges(context, table);
  if (fault) {
    const ids = [...table.extents, table.changes ?? []].flat().map(({ id }) => id);
    yield { fault, ids, givesUpData: true, mend: (context) => dropDamagedPages(context, table) };
  }
  yield* checkSketch(context, table);
  for (const index of table.indexes) yield* checkIndex(context, table, index);
}

/** A scan reads one copy of the changes, and reports them only if both are lost. */
async function* checkChanges(context: CallContext, table: TableEntry): AsyncGenerator<Finding> {
  if (!table.changes) return;
  const { id } = table.changes;
  const blobs = context.blobs(id);
  const objects: string[] = [];
  for (const name of blobs.namesOf('changes')) {
    if (!(await blobs.readCopy(name, changeBytes(table)))) objects.push(name);
  }
  if (objects.length !== 1) return;
  const message = `${objects[0]}, of "${table.name}", is damaged or missing, but its other copy is whole`;
  yield {
    fault: { kind: 'pages', table: table.name, objects, rowsLost: 0, message, advice: RUN_REPAIR },
    ids: [id],
    async mend(context) {
      const blobs = context.blobs(id);
      await blobs.writeCopies(objects, await blobs.read('changes', changeBytes(table)));
    },
  };
}

/** A scan reads ranges, and does not notice bytes that were added after the last page. */
async function* checkLengths(
  context: CallContext,
  table: TableEntry,
  damaged: string[],
): AsyncGenerator<Finding> {
  for (const extent of table.extents) {
    const { id, pages, pagesPerObject } = extent;
    for await (const { name, size } of context.store.list(`tables/${id}/`)) {
      const object = Number(name.split('/')[2]);
      const held = Math.min(pagesPerObject, pages - object * pagesPerObject);
      const length = held * sealedPageBytes(table.shape);
      const isOurs = name === objectName(extent, object) && held > 0;
      if (!isOurs || size <= length || damaged.includes(name)) continue;
      const message = `"${table.name}" has stray bytes after the last page in ${name}`;
      yield {
        fault: {
          kind: 'pages',
          table: table.name,
          objects: [name],
          rowsLost: 0,
          message,
          advice: RUN_REPAIR,
        },
        ids: [id],
        mend: (context) => truncate(context, name, length),
      };
    }
  }
}

async function truncate(context: CallContext, name: string, length: number): Promise<void> {
  if (length > context.budget) {
    throw new InputError(`that needs --memory ${Math.ceil(length / MiB)}MiB`);
  }
  await context.store.put(name, await context.channel.read(name, length, 0));
}

/**
 * Writes each page anew with its live rows, and an empty page for each damaged one. The shape stays,
 * as it does after a DELETE. If the changes are lost, so are the replacements that they placed.
 */
async function dropDamagedPages(context: CallContext, damaged: TableEntry): Promise<void> {
  // An earlier mend may have changed an index or the sketch. Any other write has read every row.
  const samePages = ({ revision, extents }: TableEntry): boolean =>
    revision === damaged.revision && extents[0].id === damaged.extents[0].id;
  const table = stillThere(context.manifest, damaged, samePages);
  const { pageBytes } = table.shape;
  const writer = new ExtentWriter(context.newExtent(pageBytes));
  const builder = new PageBuilder(typesOf(table.columns), pageBytes);
  const scan = new TolerantScan(context, table);
  for await (const page of scan.pagesAcceptingLoss()) {
    for (const row of page?.rows() ?? []) {
      if (!builder.add(row)) throw new InternalError("a page's rows do not fit a page");
    }
    await writer.add(builder.finish());
  }
  const { extent, tally } = await writer.finish();
  const mended = revised(table, {
    extents: [extent],
    voidExtents: [],
    changes: undefined,
    rowCount: tally.rows,
  });
  const { sketch } = table;
  // A row that has come back may have a longer key than any that the sketch knew.
  const keys = sketch && scan.hasLostChanges && (await surveyTableKeys(context, mended, sketch));
  const keyBytes = Math.max(sketch?.keyBytes ?? 0, keys ? keys.keyBytes : 0);
  mended.sketch = sketch && (await storeSketch(context, mended, sketch, keyBytes));
  const lost = scan.hasLostChanges
    ? 'the recent bounded writes'
    : counted(table.rowCount - tally.rows, 'unreadable row');
  const next = await withTrueIndexes(context, mended, true);
  await commitTable(context, table, next, `gave up ${lost} of "${table.name}"`);
}

async function* checkSketch(context: CallContext, table: TableEntry): AsyncGenerator<Finding> {
  const { sketch, name } = table;
  const damage =
    sketch && (await damageIn(() => context.blobs(sketch.id).read('sketch', sketch.bytes)));
  if (!damage) return;
  const message = `the sketch of "${name}": ${damage}`;
  const objects = objectsNamedIn(damage);
  yield {
    fault: { kind: 'sketch', table: name, objects, rowsLost: 0, message, advice: RUN_REPAIR },
    ids: [sketch.id],
    async mend(context) {
      // An earlier mend may have rewritten the table.
      const newest = stillThere(context.manifest, table, () => true);
      const rebuilt = await storeSketch(context, newest, newest.sketch!, newest.sketch!.keyBytes);
      await context.commit((manifest) => ({
        ...withTable(manifest, { ...stillThere(manifest, newest), sketch: rebuilt }),
        summary: `rebuilt the sketch of "${name}"`,
      }));
    },
  };
}

async function* checkIndex(
  context: CallContext,
  { name }: TableEntry,
  { id, column, layout }: IndexEntry,
): AsyncGenerator<Finding> {
  const message = await damageIn(() =>
    onPersistent(context.manifest, id, async () => {
      await context.blobs(id).read('root', layout.rootFences * layout.fenceBytes);
      await checkSlots(context, id, layout.leaves);
    }),
  );
  if (!message) return;
  const objects = objectsNamedIn(message);
  yield {
    fault: { kind: 'index', table: name, objects, rowsLost: 0, message, advice: RUN_REPAIR },
    ids: [id],
    mend: (context) => indexColumn(context, name, column, layout),
  };
}

export async function* checkSaved(
  context: CallContext,
  saved: SavedEntry,
): AsyncGenerator<Finding> {
  const { id, name, array, rowCount } = saved;
  const message = await damageIn(() =>
    onPersistent(context.manifest, id, () => checkSlots(context, id, array)),
  );
  if (!message) return;
  const objects = objectsNamedIn(message);
  yield {
    fault: {
      kind: 'saved result',
      table: name,
      objects,
      rowsLost: rowCount,
      message,
      advice: SAVE_AGAIN,
    },
    ids: [id],
    givesUpData: true,
    async mend(context) {
      await context.commit((manifest) => ({
        ...manifest,
        saved: manifest.saved.filter((other) => other.id !== id),
      }));
    },
  };
}

async function checkSlots(context: CallContext, id: string, array: SlotArray): Promise<void> {
  const { oram, blobs } = context.persistent(id);
  await blobs.read('spill', array.spillBytes);
  await verifyPersistent(oram);
}
