import stringWidth from 'string-width';
import type { Column } from '../../table/schema.js';
import type { OutputValue } from '../../table/types/values.js';
import { MiB } from '../../units.js';
import { scalarText, type Printer } from './printer.js';
import { terminalSafe } from './terminal-safe.js';

export interface TableOptions {
  /** The terminal's. Long text is cut to fit it, and rows that still do not fit are expanded. */
  width?: number;
  /** Whether each value has a line of its own. Default: only if the rows do not fit `width`. */
  expanded?: boolean;
}

/** Rows are aligned a block at a time, so that memory stays flat. */
const BLOCK_ROWS = 1000;
const BLOCK_CHARACTERS = MiB;
/** With no terminal to fit, a longer value is printed whole, but other rows are not padded to it. */
const WIDEST_COLUMN = 80;
/** Text that is cut shorter than this is no longer worth reading. */
const NARROWEST_TEXT = 12;
const GAP = '  ';

interface TableCell {
  text: string;
  width: number;
}

export class TablePrinter implements Printer {
  cut = 0;
  readonly #header: TableCell[];
  readonly #alignsRight: boolean[];
  /** What each column would need. They only grow. */
  #needs: number[];
  /** The header is printed again when these change. */
  #widths: number[] = [];
  #block: TableCell[][] = [];
  #characters = 0;
  #rowsPrinted = 0;
  #isExpanded: boolean;

  constructor(
    private readonly columns: readonly Column[],
    private readonly options: TableOptions = {},
  ) {
    this.#header = columns.map(({ name }) => measured(terminalSafe(name)));
    this.#needs = this.#header.map(({ width }) => width);
    this.#alignsRight = columns.map(({ type }) => ['integer', 'double', 'decimal'].includes(type));
    this.#isExpanded = options.expanded === true;
  }

  row(values: readonly OutputValue[]): string {
    const cells = values.map((value) => measured(displayed(value)));
    for (const { text } of cells) this.#characters += text.length + 8;
    this.#block.push(cells);
    const isFull = this.#block.length >= BLOCK_ROWS || this.#characters >= BLOCK_CHARACTERS;
    return isFull ? this.end() : '';
  }

  end(): string {
    this.#needs = this.#needs.map((need, i) =>
      Math.max(need, ...this.#block.map((row) => row[i].width)),
    );
    const fitted = this.#isExpanded ? undefined : this.#fitted();
    this.#isExpanded ||= !fitted && this.options.expanded !== false;
    let text;
    if (this.#isExpanded) text = this.#records();
    else text = this.#lines(fitted ?? this.#unfitted(), fitted && this.options.width !== undefined);
    this.#rowsPrinted += this.#block.length;
    this.#block = [];
    this.#characters = 0;
    return text;
  }

  #unfitted(): number[] {
    return this.#needs.map((need) => Math.min(need, WIDEST_COLUMN));
  }

  /** Narrows the widest text columns first. Undefined if the rows are better shown another way. */
  #fitted(): number[] | undefined {
    const { width, expanded } = this.options;
    if (width === undefined) return this.#unfitted();
    const room = width - GAP.length * (this.columns.length - 1);
    const within = (most: number): number[] =>
      this.#needs.map((need, i) => (this.columns[i].type === 'text' ? Math.min(need, most) : need));
    const fits = (widths: number[]): boolean => widths.reduce((a, b) => a + b, 0) <= room;
    if (fits(this.#needs)) return this.#needs;
    const isOnlyRow = this.#rowsPrinted === 0 && this.#block.length === 1;
    if (isOnlyRow && expanded !== false) return undefined;
    for (let most = room; most >= NARROWEST_TEXT; most--) {
      if (fits(within(most))) return within(most);
    }
    return undefined;
  }

  #lines(widths: number[], cuts = false): string {
    const line = (cells: readonly TableCell[]): string => {
      const padded = cells.map((cell, i) => {
        const isCut = cuts && cell.width > widths[i];
        if (isCut) this.cut++;
        const { text, width } = isCut ? shortened(cell.text, widths[i]) : cell;
        const padding = ' '.repeat(Math.max(0, widths[i] - width));
        if (this.#alignsRight[i]) return padding + text;
        return i === cells.length - 1 ? text : text + padding;
      });
      return `${padded.join(GAP)}\n`;
    };
    let text = '';
    if (widths.some((width, i) => width !== this.#widths[i])) {
      const rule = widths.map((width) => measured('-'.repeat(width)));
      text = (this.#widths.length > 0 ? '\n' : '') + line(this.#header) + line(rule);
    }
    this.#widths = widths;
    return text + this.#block.map(line).join('');
  }

  #records(): string {
    const widest = Math.min(WIDEST_COLUMN, Math.max(0, ...this.#header.map(({ width }) => width)));
    const labels = this.#header.map(
      ({ text, width }) => text + ' '.repeat(Math.max(0, widest - width)),
    );
    const records = this.#block.map((cells, row) => {
      const title = `-[ row ${this.#rowsPrinted + row + 1} ]`.padEnd(widest + 12, '-');
      return `${title}\n${cells.map(({ text }, i) => `${labels[i]} | ${text}\n`).join('')}`;
    });
    return records.join('');
  }
}

function displayed(value: OutputValue): string {
  if (value === null) return 'NULL';
  if (typeof value !== 'string') return scalarText(value);
  return value === 'NULL' ? '"NULL"' : terminalSafe(value);
}

function measured(text: string): TableCell {
  // Measuring is slow, and pointless for text that is sure to overflow.
  const isMeasured = text.length < 16 * WIDEST_COLUMN && /[^ -~]/.test(text);
  return { text, width: isMeasured ? stringWidth(text) : text.length };
}

let graphemes: Intl.Segmenter | undefined;

/** The start of the text and an ellipsis, in at most `most` columns of a terminal. */
function shortened(text: string, most: number): TableCell {
  if (!/[^ -~]/.test(text.slice(0, most)))
    return { text: `${text.slice(0, most - 1)}…`, width: most };
  const kept = { text: '', width: 1 };
  for (const { segment } of (graphemes ??= new Intl.Segmenter()).segment(
    text.slice(0, 16 * most),
  )) {
    const { width } = measured(segment);
    if (kept.width + width > most) break;
    kept.text += segment;
    kept.width += width;
  }
  return { text: `${kept.text}…`, width: kept.width };
}
