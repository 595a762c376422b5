/** Finds how the first lines of delimited text are separated, padded and escaped. */
import { InputError } from '../../errors.js';
import { hasTrailingSeparator, tableRows, type LayoutHints } from '../grid/grid-layout.js';
import { Sampler, type SampleRow } from '../grid/sample.js';
import { isValue } from '../cells/looks.js';
import { CsvSplitter, type Dialect } from './splitter.js';

const STEP = 2048;
/** Never guessed. Hive writes the first, and ASCII meant the second for the purpose. */
const RARE_DELIMITERS = [...'\x01\x1f~^¦'];

/** A dialect, and how well the first lines fit it. */
export interface Candidate {
  dialect: Dialect;
  sample: SampleRow[];
  /** The sample from the header on. */
  rows: SampleRow[];
  width: number;
  /** The share of the sample that fits. */
  fit: number;
  hasOddQuotes: boolean;
  /** Whether the sample ended at a fault. */
  isCut: boolean;
}

export class DialectFinder {
  constructor(
    private readonly head: string,
    private readonly hints: LayoutHints,
  ) {}

  /** `delimiters` are those to choose from, the default first. */
  best(delimiters: readonly string[]): Candidate {
    const candidates = delimiters.map((delimiter) => this.#withDelimiter(delimiter));
    // Cut at its decimal commas, a row seems to have a field more, so commas must win by more.
    const breadth = ({ width, dialect }: Candidate): number =>
      width + (dialect.delimiter === ',' ? 0 : 1.5);
    const ranked = candidates
      .filter(({ width }) => width > 1)
      .sort(
        (a, b) => +a.hasOddQuotes - +b.hasOddQuotes || b.fit - a.fit || breadth(b) - breadth(a),
      );
    const [usual] = candidates;
    const best = ranked.at(0) ?? usual;
    return best.hasOddQuotes && !usual.hasOddQuotes && usual.fit === 1 ? usual : best;
  }

  /**
   * Columns set apart by spaces, where no other separator was found. Names and addresses have spaces
   * too, so it is sure only with several columns of values, or one that is lined up.
   */
  spaced(lone: Candidate): { candidate: Candidate; isSure: boolean } | undefined {
    const isOneValue = lone.rows.some(({ looks }) => looks.length === 1 && isValue(looks[0]));
    if (isOneValue) return undefined;
    const fitting = ['aligned', 'spaces']
      .map((delimiter) => this.#withDelimiter(delimiter))
      .filter(({ width, rows }) => width > 1 && rows.length > 1)
      .filter(({ width, rows }) => rows.every(({ fields }) => fields.length === width))
      .sort((a, b) => b.width - a.width);
    const candidate = fitting.at(0);
    if (!candidate) return undefined;
    const [first, ...body] = candidate.rows;
    const valueColumns = first.fields.filter((_, column) =>
      body.every(({ looks }) => looks[column] !== 'word'),
    ).length;
    const isAligned = candidate.dialect.delimiter === 'aligned';
    if (valueColumns === 0 && !isAligned && candidate.width < 3) return undefined;
    return { candidate, isSure: valueColumns >= (isAligned ? 1 : 2) };
  }

  /** A character that would give every row of the sample the same number of fields. */
  rareDelimiter(): string | undefined {
    return RARE_DELIMITERS.filter((delimiter) => this.head.includes(delimiter)).find(
      (delimiter) => {
        const { width, fit, rows } = this.#withDelimiter(delimiter);
        return width > 1 && fit === 1 && rows.length > 1;
      },
    );
  }

  /** Backslashes are escapes only where the file cannot be read otherwise, or its table's were. */
  #withDelimiter(delimiter: string): Candidate {
    const { options, context } = this.hints;
    const { quotes = true, trim = false, escape } = options;
    const dialect = { delimiter, quotes, trim, backslash: escape === 'backslash' };
    const plain = this.#try(dialect);
    if (escape !== undefined) return plain;
    const isRemembered = context.remembered?.options.escape === 'backslash';
    const isFaulty = (one: Candidate): boolean => one.isCut || one.hasOddQuotes;
    const hasEscapedQuote = isFaulty(plain) && this.head.includes('\\"');
    const hasEscapedDelimiter = plain.fit < 1 && this.head.includes(`\\${delimiter}`);
    if (!isRemembered && !hasEscapedQuote && !hasEscapedDelimiter) return plain;
    const escaped = this.#try({ ...dialect, backslash: true });
    const isBetter = isRemembered ? escaped.fit >= plain.fit : escaped.fit === 1;
    return !isFaulty(escaped) && (isFaulty(plain) || isBetter) ? escaped : plain;
  }

  #try(dialect: Dialect): Candidate {
    const { sample, hasOddQuotes, isCut } = this.#sample(dialect);
    const rows = tableRows(sample, this.hints);
    const [header, ...body] = rows as [SampleRow?, ...SampleRow[]];
    const mayBePadded = this.hints.options.trim === undefined && !dialect.trim;
    if (mayBePadded && header && this.#isPadded(header, dialect)) {
      return this.#try({ ...dialect, trim: true });
    }
    const width = header?.fields.length ?? 0;
    const fitting = hasTrailingSeparator(rows)
      ? body
      : body.filter(({ fields }) => fields.length === width);
    const fit = (fitting.length + 1) / (sample.length || 1);
    return { dialect, sample, rows, width, fit, hasOddQuotes, isCut };
  }

  /** A fault only ends the sample: the first pass reports it. */
  #sample(dialect: Dialect): Pick<Candidate, 'sample' | 'hasOddQuotes' | 'isCut'> {
    const { head, hints } = this;
    const sampler = new Sampler();
    const splitter = new CsvSplitter(
      dialect,
      hints.firstLine,
      (...row) => sampler.add(...row),
      true,
    );
    let isCut = false;
    try {
      for (let at = 0; at < head.length && !sampler.isFull; at += STEP) {
        splitter.write(head.slice(at, at + STEP));
      }
      if (!sampler.isFull) splitter.end();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      isCut = true;
    }
    const sample = sampler.rows;
    const hasOddQuotes =
      (isCut && sample.length < 2) || (splitter.sawBareQuote && sample.some(hasCutQuote));
    return { sample, hasOddQuotes, isCut };
  }

  /** Whether the header has a space after every separator, outside any quotes. */
  #isPadded({ fields }: SampleRow, { delimiter }: Dialect): boolean {
    const spaced = fields.slice(1).filter((name) => name?.startsWith(' '));
    return (
      fields.length > 1 &&
      spaced.length === fields.length - 1 &&
      this.head.includes(`${delimiter}${spaced[0]}`)
    );
  }
}

/** A wrong separator cuts through quoted fields, and leaves quotes next to the right one. */
function hasCutQuote({ fields }: SampleRow): boolean {
  return fields.some((field) => field !== null && /[,;|\t] ?"/.test(field));
}
