/** Makes a table of rows of cells: those of a CSV file, a sheet or a JSON array of arrays. */
import { InputError } from '../../errors.js';
import { counted } from '../../units.js';
import { takeFirst } from '../bytes/chunks.js';
import { said } from '../messages.js';
import { cellText, type RecordBatch, type Cells, type Records } from '../records.js';
import { FooterFilter } from './footer.js';
import type { GridLayout, LayoutHints } from './grid-layout.js';
import { repeatsHeader } from './header.js';

/** A row runs from `line` to `lastLine`. */
export type OnGridRow = (cells: Cells, line: number, lastLine: number) => void;

export interface Grid {
  layout: GridLayout;
  hints: LayoutHints;
  /** Hands over every row, and yields after each few. Every call starts again. */
  scan(onRow: OnGridRow): AsyncGenerator<void, void>;
  /** Whether empty rows are rows of NULLs, unless the user says. */
  hasNullRows: boolean;
  /** A sheet's rows have no width of their own, so a longer one adds columns. */
  isSheet?: boolean;
  /** What separates the fields, for the message about a row of another width. */
  separator?: string;
}

export async function gridRecords(grid: Grid): Promise<Omit<Records, 'strings'>> {
  const { layout, hints } = grid;
  const names: string[] = [];
  let latest: GridReader;
  async function* read(): AsyncGenerator<RecordBatch> {
    const reader = (latest = new GridReader(grid, names));
    const steps = grid.scan((cells, line, lastLine) => reader.add(cells, line, lastLine));
    try {
      for (let isDone = false; !isDone;) {
        isDone = (await steps.next()).done === true;
        if (reader.hasRows) yield reader.take();
      }
    } finally {
      await steps.return();
    }
  }
  const [, started] = await takeFirst(read(), () => true);
  if (names.length === 0) throw new InputError('the input is empty: it has no header');
  const unread = [started];
  return {
    names,
    naming: layout.headerRows > 0 ? 'header' : 'none',
    unit: hints.unit,
    headerLine: layout.line,
    notes: () => [...layout.notes, ...latest.notes()],
    read: () => unread.pop() ?? read(),
  };
}

/** One reading of the rows from the header on. */
class GridReader {
  #batch: RecordBatch = { rows: [], places: [] };
  #width = 0;
  #headerRowsLeft: number;
  #nextLine = Infinity;
  #emptyRows = 0;
  #shortRows = 0;
  #header: Cells = [];
  /** The later rows that repeat the header. */
  #repeats: { firstLine: number; count: number } | undefined;
  readonly #keepsEmptyRows: boolean;
  readonly #takesShortRows: boolean;
  readonly #footer: FooterFilter;

  constructor(
    private readonly grid: Grid,
    private readonly names: string[],
  ) {
    const { layout, hints } = grid;
    const { emptyRows, shortRows, skipFooter } = hints.options;
    this.#headerRowsLeft = layout.headerRows;
    this.#keepsEmptyRows = emptyRows ? emptyRows === 'keep' : grid.hasNullRows && !skipFooter;
    this.#takesShortRows = shortRows ?? hints.context.remembered?.options.shortRows ?? false;
    this.#footer = new FooterFilter(layout, hints, (cells, line) => this.#accept(cells, line));
  }

  get hasRows(): boolean {
    return this.#batch.rows.length > 0;
  }

  take(): RecordBatch {
    const batch = this.#batch;
    this.#batch = { rows: [], places: [] };
    return batch;
  }

  add(cells: Cells, line: number, lastLine: number): void {
    if (line < this.grid.layout.line) return;
    if (this.#width === 0) this.#takeNames(cells);
    else if (cells.length !== this.#width && cells.every(isVoid)) return;
    const isEmpty = cells[0] === null && cells.every((cell) => cell === null);
    if (this.#headerRowsLeft > 0) {
      if (!isEmpty || line === this.grid.layout.line) this.#headerRowsLeft--;
    } else {
      if (isEmpty) this.#emptyRows++;
      if (isEmpty && !this.#keepsEmptyRows) return;
      if (!isEmpty && repeatsHeader(cells, this.#header)) {
        this.#repeats ??= { firstLine: line, count: 0 };
        this.#repeats.count++;
        if (this.grid.layout.skipsRepeatedHeader) {
          this.#nextLine = lastLine + 1;
          return;
        }
      }
      this.#footer.add(cells, line, line > this.#nextLine);
      this.#nextLine = lastLine + 1;
    }
  }

  notes(): string[] {
    const { options } = this.grid.hints;
    const empty = counted(this.#emptyRows, 'empty row');
    return said(
      ...this.#footer.notes(),
      this.#repeatsNote(),
      this.#shortRows > 0 &&
        !options.shortRows &&
        `Filled ${counted(this.#shortRows, 'short row')} with NULLs, as in the table's earlier files (--no-short-rows overrides this).`,
      !options.emptyRows &&
        this.#emptyRows > 0 &&
        (this.#keepsEmptyRows
          ? `Kept ${empty} as NULLs (--empty-rows skip overrides this).`
          : `Skipped ${empty} (--empty-rows keep overrides this).`),
    );
  }

  #repeatsNote(): string | undefined {
    if (!this.#repeats) return undefined;
    const { layout, hints } = this.grid;
    const rows = `${counted(this.#repeats.count, 'repeat')} of the header, from ${hints.unit} ${this.#repeats.firstLine} on`;
    return layout.skipsRepeatedHeader
      ? `Skipped ${rows} (--header-rows ${layout.headerRows} overrides this).`
      : `Kept ${rows}, as data. If files were joined end to end, import the files themselves.`;
  }

  #takeNames(cells: Cells): void {
    const { headerRows, hasTrailingSeparator } = this.grid.layout;
    if (headerRows > 0) this.#header = cells;
    this.#width = cells.length + Number(hasTrailingSeparator);
    for (let column = this.names.length; column < this.#width; column++) {
      this.names.push(headerRows > 0 ? cellText(cells[column] ?? '') : '');
    }
  }

  #accept(cells: Cells, line: number): void {
    if (cells.length !== this.#width) {
      if (this.grid.isSheet) while (this.names.length < cells.length) this.names.push('');
      else if (cells.length < this.#width && this.#takesShortRows) this.#shortRows++;
      else throw this.#ragged(cells.length, line);
    }
    this.#batch.rows.push(cells);
    this.#batch.places.push(line);
  }

  #ragged(fields: number, place: number): InputError {
    const { layout, hints, separator } = this.grid;
    const { unit } = hints;
    const advice = said(
      fields < this.#width && '--short-rows fills missing fields with NULLs',
      '--skip-footer N leaves out the last lines',
      place - layout.line <= 20 &&
        `${separator ? '--delimiter and --skip-rows correct' : '--skip-rows corrects'} a wrong guess`,
    );
    const separated = separator ? `, separated by ${separator}` : '';
    return new InputError(
      `${unit} ${place} has ${counted(fields, 'field')}, but ${unit} ${layout.line} has ${this.#width}${separated}; ${advice.join('; ')}`,
    );
  }
}

/** Blank, or the mark with which DOS ended a file. */
function isVoid(cell: Cells[number]): boolean {
  return cell === null || cell === undefined || cell === '\x1a' || cellText(cell).trim() === '';
}
