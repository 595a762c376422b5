/** Which of a workbook's sheets to read. */
import { InputError } from '../../errors.js';
import type { SampleRow } from '../grid/sample.js';
import { namesMost } from '../grid/titles.js';
import { listed, shown } from '../messages.js';
import { foldedName } from '../names.js';
import type { ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import type { Sheet } from './workbook.js';

const MOST_SAMPLED = 50;

/**
 * The one that is named. Failing that, the first visible sheet that has the table's columns; or that
 * has a table at all, unlike a cover; or that has anything.
 */
export async function bestSheet(
  sheets: readonly Sheet[],
  options: ReadOptions,
  { remembered, into = [] }: ReadContext,
  sampleOf: (sheet: Sheet) => Promise<SampleRow[]>,
): Promise<{ sheet: Sheet; sample: SampleRow[] }> {
  const named = sheetNamed(sheets, options.sheet ?? remembered?.options.sheet);
  if (!named && options.sheet !== undefined) {
    const wanted = shown(String(options.sheet));
    throw new InputError(`the workbook has no sheet ${wanted}; it has ${namesOf(sheets)}`);
  }
  const names = into.map(({ name }) => name);
  const rankOf = (sample: readonly SampleRow[]): number => {
    if (sample.some((row) => namesMost(row, names))) return 3;
    const isTable = sample.filter(({ filled }) => filled.length > 1).length > 1;
    return isTable ? 2 : Math.min(1, sample.length);
  };
  let best: { sheet: Sheet; sample: SampleRow[] } | undefined;
  const visible = sheets.filter(({ isHidden }) => !isHidden).slice(0, MOST_SAMPLED);
  for (const sheet of named ? [named] : visible) {
    const sample = await sampleOf(sheet);
    if (rankOf(sample) > rankOf(best?.sample ?? [])) best = { sheet, sample };
    if (rankOf(sample) === (names.length > 0 ? 3 : 2)) break;
  }
  if (best) return best;
  const others = sheets.length > 1 ? `; --sheet takes ${namesOf(sheets)}` : '';
  throw new InputError(
    `${named ? `the sheet ${shown(named.name)}` : 'the workbook'} is empty${others}`,
  );
}

function sheetNamed(sheets: readonly Sheet[], wanted: ReadOptions['sheet']): Sheet | undefined {
  return (
    sheets.find(({ name }) => name === wanted) ??
    sheets.find(
      ({ name }) => typeof wanted === 'string' && foldedName(name) === foldedName(wanted),
    ) ??
    sheets[Number(wanted) - 1]
  );
}

export function namesOf(sheets: readonly Sheet[]): string {
  const names = sheets.map(({ name }) => name);
  return listed(names, 20);
}
