import { tokens, type Token } from './tokens.js';

/**
 * The text after each DEFAULT of a CREATE TABLE or ALTER TABLE, in turn. A table keeps its defaults
 * as SQL, and the parser does not say where an expression ends.
 */
export class DefaultTexts {
  readonly #tokens: Iterator<Token>;
  #previous = '';
  /** The last token's index in the text, and its position in characters. */
  #index = 0;
  #at = 1;

  constructor(private readonly sql: string) {
    this.#tokens = tokens(sql);
  }

  /** `before` is the position of the column's next constraint, if it has one. */
  next(before = Infinity): string {
    this.#skipToDefault();
    let [start, end, depth] = [Infinity, 0, 0];
    for (let token = this.#read(); token && this.#at < before; token = this.#read()) {
      if (depth === 0 && [',', ')', ';'].includes(token.text)) break;
      if (['(', '['].includes(token.text)) depth++;
      if ([')', ']'].includes(token.text)) depth--;
      start = Math.min(start, token.start);
      end = token.start + token.text.length;
    }
    return this.sql.slice(start, end);
  }

  #skipToDefault(): void {
    for (let token = this.#read(); token; token = this.#read()) {
      const [previous, word] = [this.#previous, token.text.toLowerCase()];
      this.#previous = word;
      if (word === 'default' && previous !== 'drop' && previous !== '.') return;
    }
  }

  #read(): Token | undefined {
    const next = this.#tokens.next();
    if (next.done) return undefined;
    this.#at += [...this.sql.slice(this.#index, next.value.start)].length;
    this.#index = next.value.start;
    return next.value;
  }
}
