/**
 * Splits delimited text into records, a chunk at a time. It is our own since the importer must know
 * which empty fields were quoted and on which line each record starts, at no cost in speed.
 */
import { InputError } from '../../errors.js';
import { MAX_COLUMNS, MAX_ROW_BYTES } from '../../table/schema.js';
import { formatBytes, formatCount } from '../../units.js';
import { MAX_RECORD_BYTES } from '../records.js';

export interface Dialect {
  /**
   * One character; or `spaces` for any number of blanks, or `aligned` for two or more, or a tab.
   */
  delimiter: string;
  quotes: boolean;
  trim: boolean;
  /** Whether a backslash takes away the meaning of the character after it. */
  backslash: boolean;
}

/** An unquoted empty field is null. */
export type Fields = (string | null)[];

/** A record runs from `line` to `lastLine`. */
export type OnRecord = (fields: Fields, line: number, lastLine: number) => void;

const [TAB, LF, CR, SPACE, QUOTE, BACKSLASH] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x5c];
const NONE = -1;
/** Where a field or a record ends, if that lies beyond the text that has come. */
const UNFINISHED = -1;
/** As PostgreSQL and MySQL write them. Inside quotes, `C:\new` is more likely a path. */
const CONTROLS: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

export function isSpaced(delimiter: string): boolean {
  return delimiter === 'spaces' || delimiter === 'aligned';
}

export class CsvSplitter {
  /** Whether some unquoted field had a quote inside it. */
  sawBareQuote = false;
  /** The text from the start of the first unfinished record. */
  #text = '';
  /** An unfinished record is tried again only when its text has doubled. */
  #nextTry = 0;
  #blankBytes = 0;
  /** The line on which the field in hand starts. */
  #fieldLine = 0;
  #field: string | null = null;
  readonly #isSpaced: boolean;
  readonly #trims: boolean;
  readonly #delimiterStart: number;
  readonly #quote: number;
  readonly #escape: number;

  constructor(
    private readonly dialect: Dialect,
    private line: number,
    private readonly onRecord: OnRecord,
    private readonly dropsBlankLines = false,
  ) {
    this.#isSpaced = isSpaced(dialect.delimiter);
    this.#trims = dialect.trim || this.#isSpaced;
    this.#delimiterStart = this.#isSpaced ? SPACE : dialect.delimiter.charCodeAt(0);
    this.#quote = dialect.quotes ? QUOTE : NONE;
    this.#escape = dialect.backslash ? BACKSLASH : NONE;
  }

  write(text: string): void {
    // Joined, not added, so that the result is flat and quick to index.
    const isDue = this.#text.length + text.length >= Math.min(this.#nextTry, MAX_RECORD_BYTES);
    this.#text = isDue ? [this.#text, text].join('') : this.#text + text;
    if (!isDue) return;
    this.#split(false);
    if (this.#text.length > MAX_RECORD_BYTES) {
      const limit = formatBytes(MAX_ROW_BYTES);
      throw errorAt(this.line, `a quote is never closed, or the row is larger than ${limit}`);
    }
  }

  end(): void {
    this.#split(true);
  }

  #split(isLast: boolean): void {
    const text = this.#text;
    let at = 0;
    while (at < text.length) {
      const unit = text.charCodeAt(at);
      const isBlank = this.dropsBlankLines && (unit === LF || unit === CR);
      const next = isBlank ? afterLineEnd(text, at, isLast) : this.#record(text, at, isLast);
      if (next === UNFINISHED) break;
      this.#blankBytes = isBlank ? this.#blankBytes + next - at : 0;
      if (this.#blankBytes > MAX_RECORD_BYTES) throw tooManyBlankLines(this.line);
      if (isBlank) this.line++;
      at = next;
    }
    this.#text = text.slice(at);
    this.#nextTry = 2 * this.#text.length;
  }

  /** Hands over the record that starts at `at`, and returns where the next one starts. */
  #record(text: string, at: number, isLast: boolean): number {
    const fields: Fields = [];
    this.#fieldLine = this.line;
    for (;;) {
      if (this.#trims) at = this.#afterPadding(text, at);
      const isQuoted = at < text.length && text.charCodeAt(at) === this.#quote;
      at = isQuoted ? this.#quoted(text, at, isLast) : this.#bare(text, at);
      if (at === UNFINISHED || (at === text.length && !isLast)) return UNFINISHED;
      if (fields.push(this.#field) > MAX_COLUMNS + 1) {
        throw errorAt(this.line, `there are over ${formatCount(MAX_COLUMNS)} columns`);
      }
      if (this.#isSpaced) at = this.#afterPadding(text, at);
      if (endsRecord(text, at)) break;
      if (!this.#isSpaced) at += this.dialect.delimiter.length;
    }
    const next = afterLineEnd(text, at, isLast);
    if (next === UNFINISHED) return UNFINISHED;
    const { line } = this;
    this.line = this.#fieldLine + 1;
    this.onRecord(fields, line, this.#fieldLine);
    return next;
  }

  #bare(text: string, start: number): number {
    const delimiterStart = this.#delimiterStart;
    let hasEscapes = false;
    let at = start;
    for (; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit > QUOTE && unit !== delimiterStart && unit !== BACKSLASH) continue;
      if (unit === LF || unit === CR) break;
      if ((unit === delimiterStart || unit === TAB) && this.#isDelimiter(text, at)) break;
      if (unit === this.#quote) this.sawBareQuote = true;
      if (unit === this.#escape && at + 1 < text.length) {
        hasEscapes = true;
        at += text.startsWith('\r\n', at + 1) ? 2 : 1;
      }
    }
    const field = this.#trims ? text.slice(start, at).trimEnd() : text.slice(start, at);
    if (hasEscapes) {
      this.#fieldLine += countLineEnds(field);
      this.#field = field === '\\N' ? null : this.#unescaped(field, CONTROLS);
    } else {
      this.#field = field === '' ? null : field;
    }
    return at;
  }

  #quoted(text: string, start: number, isLast: boolean): number {
    let hasEscapes = false;
    let hasLineEnds = false;
    let at = start + 1;
    for (; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit > QUOTE && unit !== BACKSLASH) continue;
      const isPair = unit === this.#escape || (unit === QUOTE && text[at + 1] === '"');
      if (unit === QUOTE && !isPair) break;
      if (isPair) at++;
      hasEscapes ||= isPair;
      hasLineEnds ||= isPair || unit === LF || unit === CR;
    }
    const end = this.#trims && at < text.length ? this.#afterPadding(text, at + 1) : at + 1;
    if (end >= text.length && !isLast) return UNFINISHED;
    const isClosed =
      at < text.length &&
      (endsRecord(text, end) || this.#isDelimiter(text, this.#isSpaced ? at + 1 : end));
    const inside = text.slice(start + 1, at);
    if (!isClosed) throw this.#badQuote(text.slice(start, at + 1));
    if (hasLineEnds) this.#fieldLine += countLineEnds(inside);
    if (!hasEscapes) this.#field = inside;
    else if (this.dialect.backslash) this.#field = this.#unescaped(inside);
    else this.#field = inside.replaceAll('""', '"');
    return end;
  }

  /** A backslash before any other character stays. Only unquoted fields have `controls`. */
  #unescaped(field: string, controls?: Record<string, string>): string {
    return field.replace(/\\([^])|""/g, (pair, next: string | undefined) => {
      if (next === undefined) return controls ? pair : '"';
      const isSpecial = '\\"\'\r\n'.includes(next) || next.charCodeAt(0) === this.#delimiterStart;
      return isSpecial ? next : (controls?.[next] ?? pair);
    });
  }

  #isDelimiter(text: string, at: number): boolean {
    const { delimiter } = this.dialect;
    const unit = text.charCodeAt(at);
    if (delimiter.length === 1) return unit === this.#delimiterStart;
    if (!this.#isSpaced) return text.startsWith(delimiter, at);
    if (unit !== SPACE) return unit === TAB;
    return delimiter === 'spaces' || text[at + 1] === ' ' || text[at + 1] === '\t';
  }

  #afterPadding(text: string, at: number): number {
    for (; !endsRecord(text, at); at++) {
      const isPadding = text[at].trim() === '' && (this.#isSpaced || !this.#isDelimiter(text, at));
      if (!isPadding) break;
    }
    return at;
  }

  #badQuote(field: string): InputError {
    const advice =
      field.includes('\\"') && !this.dialect.backslash
        ? 'if this file writes a quote as \\", give --escape backslash'
        : 'if quotes are ordinary characters in this file, give --no-quotes';
    return errorAt(this.#fieldLine, `a quote is not closed properly; ${advice}`);
  }
}

function endsRecord(text: string, at: number): boolean {
  return at >= text.length || text.charCodeAt(at) === LF || text.charCodeAt(at) === CR;
}

/** A CR at the end of the text waits, since an LF may follow. */
function afterLineEnd(text: string, at: number, isLast: boolean): number {
  if (at < text.length && text.charCodeAt(at) === LF) return at + 1;
  if (at + 1 >= text.length) return isLast ? text.length : UNFINISHED;
  return text.charCodeAt(at + 1) === LF ? at + 2 : at + 1;
}

function countLineEnds(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    if (unit === LF || (unit === CR && text[at + 1] !== '\n')) count++;
  }
  return count;
}

export function tooManyBlankLines(line: number): InputError {
  const limit = formatBytes(MAX_RECORD_BYTES);
  return errorAt(line, `there is nothing but blank lines in the ${limit} up to here`);
}

function errorAt(line: number, problem: string): InputError {
  return new InputError(`line ${line}: ${problem}`);
}
