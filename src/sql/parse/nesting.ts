/**
 * The parser recurses once for each level of its tree, and `1+1+1…` is deep without any bracket.
 * This bounds the depth from the tokens alone, generously: the exact limit is checked on the tree.
 */
import type { InputError } from '../../errors.js';
import { MAX_COLUMNS } from '../../table/schema.js';
import { formatCount } from '../../units.js';
import { MAX_SQL_NESTING } from '../limits.js';
import { problem } from '../problems.js';
import { tokens } from './tokens.js';

/** A level takes up to this many tokens, as in `IS NOT DISTINCT FROM x`. */
const TOKENS_A_LEVEL = 5;
const SEPARATORS = new Set([',', ';', 'and', 'or', 'when', 'then', 'else']);
/** These deepen the tree even when separators stand between them. */
const CHAINS = new Set(['union', 'intersect', 'except', 'join']);
const AFTER_SELECT_LIST = new Set(['from', 'group', 'order', 'window', 'values', 'set', ';']);

/** The inside of a pair of brackets, or of CASE and END. */
class Bracket {
  /** Tokens since the last separator, and the height of the tallest bracket among them. */
  tokenCount = 0;
  inner = 0;
  chained = 0;
  inBetween = false;
  /** The items so far of the select list that is open here, or 0. */
  items = 0;
  #tallest = 0;

  constructor(readonly closer: string) {}

  get height(): number {
    return this.chained + Math.max(this.#tallest, this.tokenCount + this.inner);
  }

  separate(): void {
    this.#tallest = Math.max(this.#tallest, this.tokenCount + this.inner);
    this.tokenCount = this.inner = 0;
  }
}

const CLOSERS = new Map([
  ['(', ')'],
  ['[', ']'],
  ['case', 'end'],
]);

export function tooDeep(at?: number): InputError {
  return problem(`the statement nests more than ${MAX_SQL_NESTING} levels deep`, at);
}

export function tooManyColumns(): InputError {
  return problem(`a result has at most ${formatCount(MAX_COLUMNS)} columns`);
}

/** The parser takes about a kilobyte for each item, so a list that is far too long is refused here. */
function countItems(bracket: Bracket, token: string): void {
  if (token === 'select' || token === 'returning') bracket.items = 1;
  else if (AFTER_SELECT_LIST.has(token)) bracket.items = 0;
  else if (token === ',' && bracket.items > 0) bracket.items++;
  if (bracket.items > MAX_COLUMNS) throw tooManyColumns();
}

export function checkNesting(sql: string): void {
  const open = [new Bracket('')];
  let previous = '';
  for (const token of tokens(sql)) {
    // After a dot or AS, a keyword is only a name.
    const isLabel = token.kind === 'word' && (previous === '.' || previous === 'as');
    const text = isLabel ? 'name' : token.text.toLowerCase();
    previous = text;
    let bracket = open[open.length - 1];
    countItems(bracket, text);
    const closer = CLOSERS.get(text);
    if (closer !== undefined) {
      open.push(new Bracket(closer));
    } else if (text === bracket.closer) {
      const { height } = bracket;
      open.pop();
      bracket = open[open.length - 1];
      bracket.inner = Math.max(bracket.inner, height);
      bracket.tokenCount++;
    } else if (text === 'and' && bracket.inBetween) {
      bracket.inBetween = false;
    } else if (SEPARATORS.has(text)) {
      bracket.separate();
    } else if (CHAINS.has(text)) {
      bracket.chained++;
      bracket.separate();
    } else {
      bracket.inBetween ||= text === 'between';
      bracket.tokenCount++;
    }
    if (open.length > MAX_SQL_NESTING || bracket.height > MAX_SQL_NESTING * TOKENS_A_LEVEL)
      throw tooDeep();
  }
}
