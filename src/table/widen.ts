import { InternalError } from '../errors.js';
import { ExtentWriter, type ExtentTarget } from './extent-writer.js';
import { pageCount, type TableLayout } from './layout.js';
import { PageBuilder, pageOverhead } from './codecs/page-builder.js';
import { scanWithin, type TableReader } from './scan.js';

/**
 * Copies a table into larger pages. Each takes as many old pages as are sure to fit, going by the
 * shape and not by the rows, so that the copy does not show how many rows have been deleted.
 */
export async function widenPages(table: TableReader, target: ExtentTarget): Promise<TableLayout> {
  const { types, layout } = table;
  const { rowsPerPage, rowBytesPerPage } = layout.shape;
  const { pageBytes, budget } = target;
  // In a page a text's length may take four bytes, where an encoded row has one.
  const texts = types.filter((type) => type === 'text').length;
  const worstPage = Math.max(1, rowBytesPerPage + 3 * texts * rowsPerPage);
  const fitting = Math.max(1, (pageBytes - pageOverhead(types.length)) / worstPage);
  const merged = 2 ** Math.floor(Math.log2(Math.min(fitting, pageBytes / layout.shape.pageBytes)));

  const writer = new ExtentWriter(target);
  const builder = new PageBuilder(types, pageBytes);
  let read = 0;
  for await (const page of scanWithin(table, budget)) {
    for (const row of page.rows()) {
      if (!builder.add(row)) throw new InternalError('merged pages do not fit the larger page');
    }
    read++;
    if (read % merged === 0) await writer.add(builder.finish());
  }
  if (read % merged !== 0) await writer.add(builder.finish());
  const { extent } = await writer.finish();
  const perPage = { rowsPerPage: merged * rowsPerPage, rowBytesPerPage: merged * rowBytesPerPage };
  const shape = { ...layout.shape, pageBytes, ...perPage };
  return { shape, extents: pageCount(layout) > 0 ? [extent] : [] };
}
