/** Holds back the rows that may be a footer, until the end of the input shows whether they are. */
import { counted } from '../../units.js';
import { isTotalsLabel, lookOf } from '../cells/looks.js';
import { said, shown } from '../messages.js';
import { cellText, type Cells } from '../records.js';
import type { GridLayout, LayoutHints } from './grid-layout.js';

const MOST_FOOTER_ROWS = 20;
/** `Source: …`, `(2 rows)`, a footnote, a comment or a sentence. */
const REMARK = /^[#*©†(]|^\/\/|^\p{L}[\p{L} ]{0,30}:( |$)|^(\S+ ){4}/u;
/** The remarks that no title or name in a column of text would be. */
const PLAIN_REMARK = /^[©†]|^\* |^(sources?|notes?|quelle|hinweis|stand|fuente|fonte|bron) ?:/i;

export type OnRow = (cells: Cells, line: number) => void;

export class FooterFilter {
  readonly #held: { cells: Cells; line: number }[] = [];
  #last: Cells = [];
  #lastLine = 0;
  #lastFollowedGap = false;
  /** The lines that `--skip-footer` names. */
  readonly #lines: number | undefined;
  /** The table's earlier files had a footer, so one needs no gap above it. */
  readonly #isExpected: boolean;

  constructor(
    private readonly layout: GridLayout,
    private readonly hints: LayoutHints,
    private readonly onRow: OnRow,
  ) {
    this.#lines = hints.options.skipFooter;
    this.#isExpected = (hints.context.remembered?.options.skipFooter ?? 0) > 0;
  }

  add(cells: Cells, line: number, followsGap: boolean): void {
    const held = this.#held;
    if (this.#lines !== undefined) {
      held.push({ cells, line });
      while (held.length > 0 && held[0].line <= line - this.#lines) this.#release();
      return;
    }
    // Where every row has a blank line above it, one more says nothing.
    const isApart = followsGap && !this.#lastFollowedGap;
    this.#lastFollowedGap = followsGap;
    const isFooter =
      held.length > 0
        ? held.length < MOST_FOOTER_ROWS && (this.#isNoRow(cells) || this.#isRemark(cells))
        : (isApart || this.#isExpected) && this.#startsFooter(cells);
    if (isFooter) {
      held.push({ cells, line });
      return;
    }
    while (held.length > 0) this.#release();
    this.#pass(cells, line);
  }

  /** Once the input has ended. */
  notes(): string[] {
    const { unit } = this.hints;
    const [first] = this.#held;
    const label = firstText(this.#last);
    const isChosen = this.#lines !== undefined;
    const totalsLines = (this.#held.at(-1)?.line ?? this.#lastLine) - this.#lastLine + 1;
    return said(
      first &&
        `Skipped a footer of ${counted(this.#held.length, unit)}, from ${shown(firstText(first.cells))} (${unit} ${first.line}) on${isChosen ? '' : ' (--skip-footer 0 keeps it)'}.`,
      isTotalsLabel(label) &&
        `The last row looks like a row of totals. It is kept, so sums will count it (--skip-footer ${totalsLines} leaves it out).`,
      !isChosen &&
        !first &&
        this.#isNoRow(this.#last) &&
        this.#isRemark(this.#last) &&
        `The last row, ${shown(label)}, looks like a footer, but is kept (--skip-footer leaves it out).`,
    );
  }

  #release(): void {
    const { cells, line } = this.#held.shift()!;
    this.#pass(cells, line);
  }

  #pass(cells: Cells, line: number): void {
    this.#last = cells;
    this.#lastLine = line;
    this.onRow(cells, line);
  }

  #startsFooter(cells: Cells): boolean {
    if (this.#isExpected && isTotalsLabel(firstText(cells))) return true;
    if (!this.#isNoRow(cells) || !this.#isRemark(cells)) return false;
    // As wide as the table, it may be a row whose other fields are NULL.
    const { width, looks } = this.layout;
    const isAmongValues = looks[cells.findIndex((cell) => cell !== null)] !== undefined;
    return cells.length !== width || isAmongValues || PLAIN_REMARK.test(firstText(cells));
  }

  /** It has another width than the table, or a single cell. */
  #isNoRow(cells: Cells): boolean {
    const { width, hasTrailingSeparator } = this.layout;
    if (width < 2) return false;
    if (cells.length !== width + Number(hasTrailingSeparator)) return true;
    return cells.filter((cell) => cell !== null && cell !== undefined).length === 1;
  }

  /** It starts with a remark, or with a word in a column of numbers or dates. */
  #isRemark(cells: Cells): boolean {
    const text = firstText(cells);
    const column = cells.findIndex((cell) => cell !== null && cell !== undefined);
    const look = this.layout.looks[column];
    if (lookOf(text) !== 'word') return false;
    return look !== undefined || (this.#isNoRow(cells) && REMARK.test(text));
  }
}

function firstText(cells: Cells): string {
  return cellText(cells.find((cell) => cell !== null && cell !== undefined) ?? '').trim();
}
