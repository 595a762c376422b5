/** Lets a statement read a saved result as a table: it is copied into pages, which are then removed. */
import { InputError } from '../../errors.js';
import { readSavedPages } from '../../indexes/saved.js';
import { scheduleSavedCopy, type SavedCopySchedule } from '../../plan/saved-scan.js';
import { ExtentWriter } from '../../table/extent-writer.js';
import { objectName, type TableLayout } from '../../table/layout.js';
import { PageBuilder } from '../../table/codecs/page-builder.js';
import { RowCodec } from '../../table/codecs/row-codec.js';
import { typesOf, type Column, type Row } from '../../table/schema.js';
import type { CallContext } from '../calls/context.js';
import type { SavedEntry } from '../manifest.js';

export class SavedCopy {
  readonly schedule: SavedCopySchedule;
  /** What `write` will store. */
  readonly table: TableLayout & { id: string; name: string; columns: Column[] };

  constructor(
    private readonly context: CallContext,
    private readonly saved: SavedEntry,
  ) {
    const { id, name, columns, array } = saved;
    const { shape, extent } = (this.schedule = scheduleSavedCopy(array, context.budget));
    this.table = {
      id,
      name,
      columns,
      shape,
      extents: [{ id: context.upload('tables'), ...extent }],
    };
  }

  /** Writes every page, whatever the rows. A row that outgrows the shape is returned as a failure. */
  async write(): Promise<Error | undefined> {
    const { context, saved } = this;
    const { array } = saved;
    const { shape, extents } = this.table;
    const types = typesOf(saved.columns);
    const [codec, builder] = [new RowCodec(types), new PageBuilder(types, shape.pageBytes)];
    const { channel, connection } = context;
    const { masterKey } = connection.log;
    // An extent's objects take a quarter of the budget that it is given.
    const target = { id: extents[0].id, masterKey, channel, budget: context.budget / 2 };
    const writer = new ExtentWriter({ ...target, pageBytes: shape.pageBytes });

    const usualBytes = shape.widths.at(-1)!.bytes;
    let wideBytes = 0;
    let fits = true;
    const add = (row: Row): void => {
      const bytes = codec.rowBytes(row);
      if (bytes > usualBytes) wideBytes += bytes;
      fits &&= wideBytes <= Math.max(array.spillBytes, usualBytes) && builder.add(row);
    };

    let slots = 0;
    const all = { first: 0, count: array.groups };
    for await (const group of readSavedPages(context.persistent(saved.id), array, types, all)) {
      channel.announce({ slots: array.groupSlots });
      const rows = group[Symbol.iterator]();
      for (let slot = 0; slot < array.groupSlots; slot++) {
        const next = rows.next();
        if (!next.done) add(next.value);
        slots++;
        const endsPage = slots % shape.rowsPerPage === 0 || slots === shape.rows;
        if (endsPage) await writer.add(builder.finish());
      }
    }
    await writer.finish();
    if (fits) return undefined;
    return new InputError(
      `the rows of "${saved.name}" are too wide to be read as a table: export it and import that`,
    );
  }

  remove(): Promise<void> {
    const [extent] = this.table.extents;
    const names = Array.from({ length: this.schedule.objects }, (_, i) => objectName(extent, i));
    return this.context.channel.remove(names);
  }
}
