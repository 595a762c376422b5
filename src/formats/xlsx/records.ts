/**
 * One sheet of an .xlsx workbook. The libraries that read workbooks whole hold a sheet in memory or
 * unpack it to disk, so the archive and the XML are left to libraries, and the cells are read here.
 */
import { MiB } from '../../units.js';
import { checkExpansion } from '../bytes/inflate.js';
import type { Member } from '../bytes/zip.js';
import { findLayout, type LayoutHints } from '../grid/grid-layout.js';
import { gridRecords, type OnGridRow } from '../grid/records.js';
import { SampleRow, Sampler } from '../grid/sample.js';
import { said, shown } from '../messages.js';
import type { ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import { cellText, type Records } from '../records.js';
import { bestSheet, namesOf } from './choose.js';
import { SheetReader, type OnSheetRow } from './sheet.js';
import { openWorkbook, type Sheet } from './workbook.js';
import { walkXml } from './xml.js';

export async function workbookRecords(
  members: readonly Member[],
  packedBytes: number,
  options: ReadOptions,
  context: ReadContext,
): Promise<Records> {
  const workbook = await openWorkbook(members, context.budget ?? 64 * MiB);
  const { sheets } = workbook;
  const { skipRows = 0 } = options;
  let latest: SheetReader;
  function walk({ part }: Sheet, width: number, onRow: OnSheetRow): AsyncGenerator<void, void> {
    let total = 0;
    latest = new SheetReader(workbook, (cells, row, size) => {
      // Many cells may share one long text, and one cell may stand far to the right.
      total += size + width;
      checkExpansion('the workbook', packedBytes, total, 'save the sheet as CSV');
      if (row > skipRows) onRow(cells, row, size);
    });
    return walkXml(part, latest);
  }
  async function sampleOf(sheet: Sheet): Promise<SampleRow[]> {
    const sampler = new Sampler();
    const steps = walk(sheet, 0, (cells, row) => {
      if (!sampler.isFull)
        sampler.add(
          cells.map((cell) => (cell === null ? null : cellText(cell!))),
          row,
        );
    });
    while (!sampler.isFull && !(await steps.next()).done);
    await steps.return();
    return sampler.rows;
  }

  const { sheet, sample } = await bestSheet(sheets, options, context, sampleOf);

  // The rows are given one width, as they have when the sheet is saved as CSV.
  const width = Math.max(...sample.map(({ fields }) => fields.length));
  const padded = <T>(cells: readonly T[]): (T | null)[] =>
    Array.from({ length: Math.max(width, cells.length) }, (_, column) => cells[column] ?? null);
  const hints: LayoutHints = { options, context, unit: 'row', firstLine: skipRows + 1 };
  const rows = sample.map((row) => new SampleRow(padded(row.fields), row.line, row.followsGap));
  const scan = (onRow: OnGridRow): AsyncGenerator<void, void> =>
    walk(sheet, width, (cells, row) => onRow(padded(cells), row, row));
  const layout = findLayout(rows, hints);
  const records = await gridRecords({ layout, hints, scan, hasNullRows: false, isSheet: true });
  const choice =
    options.sheet === undefined &&
    sheets.length > 1 &&
    `Read the sheet ${shown(sheet.name)} of ${namesOf(sheets)} (--sheet overrides this).`;
  return {
    ...records,
    strings: 'anything',
    notes: () => said(choice, ...records.notes(), ...latest.notes()),
  };
}
