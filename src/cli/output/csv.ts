import type { Column } from '../../table/schema.js';
import type { OutputValue } from '../../table/types/values.js';
import { scalarText, type Printer } from './printer.js';

/** Beyond RFC 4180: empty text, which is not NULL, and whatever a reader might split at or trim. */
const NEEDS_QUOTES = /^$|^\s|\s$|[",;|\p{Cc}]/u;
/** A file that starts so could be taken for JSON, markup, a comment or Excel's separator line. */
const MISLEADING_START = /^([[{<#/%]|sep=|BZh)/i;
const FORMULA = /^[\t\r]|^\s*[-+=@－＋＝＠]/;
const HARMLESS = /^[-+](\d*\.?\d+(e[-+]?\d+)?)?$/i;

export class CsvPrinter implements Printer {
  defused = 0;
  #header: string;
  /** Columns whose text is of our own making: it needs no quotes, and its minus is no formula. */
  readonly #isPlain: boolean[];

  constructor(
    columns: readonly Column[],
    private readonly defuses: boolean,
  ) {
    this.#isPlain = columns.map(({ type }) => type === 'decimal' || type === 'interval');
    const names = columns.map(({ name }) => this.#text(name, MISLEADING_START.test(name)));
    this.#header = `${names.join(',')}\n`;
  }

  row(values: readonly OutputValue[]): string {
    let line = this.end();
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      if (i > 0) line += ',';
      if (value === null) continue;
      if (typeof value !== 'string') line += scalarText(value);
      else line += this.#isPlain[i] ? value : this.#text(value);
    }
    return `${line}\n`;
  }

  end(): string {
    const header = this.#header;
    this.#header = '';
    return header;
  }

  #text(text: string, quoted = false): string {
    if (this.defuses && FORMULA.test(text) && !(text.length < 40 && HARMLESS.test(text))) {
      this.defused++;
      text = `'${text}`;
    }
    return quoted || NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }
}
