/** Where the table lies among a file's rows, and what that guess should tell the user. */
import { counted } from '../../units.js';
import { isValue, type Look } from '../cells/looks.js';
import { said, shown } from '../messages.js';
import { foldedName } from '../names.js';
import { askedTypes, type ReadOptions } from '../options.js';
import type { ReadContext } from '../context.js';
import type { Records } from '../records.js';
import { judgeFirstRow, repeatsHeader } from './header.js';
import { columnLooks, couldBeHeader, type SampleRow } from './sample.js';
import { laterHeader, namesMost, rowsAboveHeader } from './titles.js';

const MOST_LABEL_ROWS = 3;
/** As database consoles draw it. */
const RULE = /^\s*(-{2,}|={2,})\s*$/;

export interface GridLayout {
  /** The line of the header, or of the first row if there is no header. */
  line: number;
  /** How many rows the header has: 0 if there is none. */
  headerRows: number;
  /** How many fields the first row has. */
  width: number;
  /** Every row has one more field than the header, and it is empty. */
  hasTrailingSeparator: boolean;
  /** What each column's first values look like, where they are not words. */
  looks: (Look | undefined)[];
  /** Whether a later row that repeats the header is left out, since it cannot be data. */
  skipsRepeatedHeader: boolean;
  notes: string[];
}

/** What the guess may go by, besides the rows. */
export interface LayoutHints {
  options: ReadOptions;
  context: ReadContext;
  unit: Records['unit'];
  firstLine: number;
}

/** The sample from the header on. */
export function tableRows(sample: readonly SampleRow[], hints: LayoutHints): SampleRow[] {
  const { options, context } = hints;
  if (options.skipRows !== undefined || options.header === false) return [...sample];
  return sample.slice(rowsAboveHeader(sample, context.into?.map(({ name }) => name) ?? []));
}

export function hasTrailingSeparator([header, ...body]: readonly SampleRow[]): boolean {
  const width = header?.fields.length ?? 0;
  return (
    width > 1 &&
    body.length > 1 &&
    body.every(({ fields }) => fields.length === width + 1 && fields[width] === null)
  );
}

export function findLayout(sample: readonly SampleRow[], hints: LayoutHints): GridLayout {
  const { options, unit, firstLine } = hints;
  const table = tableRows(sample, hints);
  const first = table.at(0);
  const rows = options.header === false ? table : withoutRepeatedHeader(table);
  const width = first?.fields.length ?? 0;
  const { headerRows, notes } = first
    ? findHeader(rows, hints)
    : { headerRows: Number(options.header !== false), notes: [] };
  const line = options.header === false || !first ? firstLine : first.line;
  const title =
    table.length < sample.length &&
    `Skipped ${counted(line - 1, unit)} above the ${headerRows > 0 ? 'header' : 'table'}, from ${shown(sample[0].filled[0])} on (--skip-rows overrides this).`;
  const looks = columnLooks(rows.slice(headerRows), width);
  return {
    line,
    headerRows,
    width,
    hasTrailingSeparator: headerRows > 0 && hasTrailingSeparator(rows),
    looks,
    skipsRepeatedHeader:
      options.headerRows === undefined &&
      first !== undefined &&
      cannotBeData(first, looks, options),
    notes: said(title, ...notes),
  };
}

/** Repeats of the header would make every column look like words. Those of a row of values stay. */
function withoutRepeatedHeader(rows: readonly SampleRow[]): readonly SampleRow[] {
  const [first, ...body] = rows;
  if (!first || first.looks.some((look) => isValue(look) && look !== 'year')) return rows;
  return [first, ...body.filter(({ fields }) => !repeatsHeader(fields, first.fields))];
}

/** Whether the row has a word in a column of values, which `--type` does not make text. */
function cannotBeData(row: SampleRow, columns: GridLayout['looks'], options: ReadOptions): boolean {
  const texts = askedTypes(options).flatMap(({ name, type }) =>
    type === 'text' ? foldedName(name) : [],
  );
  return row.fields.some(
    (name, at) => columns[at] && row.looks[at] === 'word' && !texts.includes(foldedName(name!)),
  );
}

type Header = Pick<GridLayout, 'headerRows' | 'notes'>;

function findHeader(rows: readonly SampleRow[], hints: LayoutHints): Header {
  const { options, context, unit } = hints;
  if (options.header === false) return { headerRows: 0, notes: [] };
  if (options.headerRows !== undefined) return { headerRows: options.headerRows, notes: [] };
  const [first] = rows;
  const place = `${unit === 'line' ? 'Line' : 'Row'} ${first.line}`;
  const tables = context.into?.map(({ name }) => name) ?? [];
  const present = new Set(first.filled.map(foldedName));
  const isNamed =
    options.header === true ||
    namesMost(first, tables) ||
    askedTypes(options).some(({ name }) => present.has(foldedName(name)));
  const verdict = isNamed ? 'names' : judgeFirstRow(rows);
  const followsHeadless = tables[0] === 'column_1';
  if (verdict === 'data' || (verdict !== 'names' && followsHeadless)) {
    const note = `${place} looks like data, so the input is read as having no header (--header overrides this).`;
    return { headerRows: 0, notes: [note] };
  }
  if (verdict === 'unsure') {
    const note = `${place} is taken as the header, though it looks like data (--no-header overrides this).`;
    return { headerRows: 1, notes: [note] };
  }
  if (rows.at(1)?.fields.every((field) => RULE.test(field ?? '')) && rows[1].filled.length > 1) {
    const note = 'Skipped the line that is drawn under the header (--header-rows 1 keeps it).';
    return { headerRows: 2, notes: [note] };
  }
  return furtherRows(rows, hints);
}

/** Rows of labels or units under the names, or a better header further down. Neither is certain. */
function furtherRows(rows: readonly SampleRow[], { options, context, unit }: LayoutHints): Header {
  const { length } = rows[0].fields;
  for (let labels = MOST_LABEL_ROWS; labels > 0; labels--) {
    if (rows.length <= labels + 1) continue;
    const under = rows.slice(1, labels + 1);
    if (under.some(({ looks }) => looks.includes('number') || looks.includes('date'))) continue;
    const looks = columnLooks(rows.slice(labels + 1), length);
    if (!under.every((row) => couldBeHeader(row, looks))) continue;
    const headerRows = labels + 1;
    if (context.remembered?.options.headerRows === headerRows) {
      const note = `The header has ${headerRows} rows, as in the table's earlier files (--header-rows overrides this).`;
      return { headerRows, notes: [note] };
    }
    const { line } = rows[labels];
    const note = `The ${labels > 1 ? `${labels} rows` : 'row'} under the header, from ${shown(under[0].filled[0])} on, may be labels, but ${labels > 1 ? 'are' : 'is'} kept as data. Give --header-rows ${headerRows} to leave ${labels > 1 ? 'them' : 'it'} out, or --skip-rows ${line - 1} if ${unit} ${line} has the names.`;
    return { headerRows: 1, notes: [note] };
  }
  const isSettled =
    options.skipRows !== undefined || couldBeHeader(rows[0], columnLooks(rows.slice(1), length));
  const later = isSettled ? undefined : laterHeader(rows, 0);
  const better = later !== undefined && rows[later];
  const note =
    better &&
    `The names are taken from ${unit} ${rows[0].line}. If ${unit} ${better.line} has them, give --skip-rows ${better.line - 1}.`;
  return { headerRows: 1, notes: said(note) };
}
