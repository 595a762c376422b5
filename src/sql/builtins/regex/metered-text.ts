/**
 * One search is linear in the text, but a search for every match need not be: to rule out its first
 * branch, `a*b|a` reads to the end of `aaa…` for each `a` that it finds. RE2JS takes no limit on its
 * work, so it is handed a text that counts how often it is read.
 */
export class MeteredText extends String {
  /** The characters read so far. */
  reads = 0;
  readonly #text: string;
  /** The last search for each literal: where it started, and what it found. */
  readonly #searches = new Map<string, { from: number; found: number }>();

  constructor(text: string) {
    super(text);
    this.#text = text;
  }

  override charCodeAt(index: number): number {
    this.reads++;
    return this.#text.charCodeAt(index);
  }

  /** RE2JS looks for a pattern's literals before each match. One that is far off is sought once. */
  override indexOf(literal: string, from = 0): number {
    const last = this.#searches.get(literal);
    if (last && from >= last.from && (last.found < 0 || last.found >= from)) return last.found;
    const found = this.#text.indexOf(literal, from);
    this.#searches.set(literal, { from, found });
    return found;
  }
}
