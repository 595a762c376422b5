/**
 * What a handle must know of a statement at once, to put it in the right queue and transaction.
 * The parser loads asynchronously, so this reads tokens.
 */
import { tokens, type Token } from './tokens.js';

export type TransactionControl =
  | { action: 'begin'; readOnly: boolean }
  | { action: 'commit' | 'rollback' }
  | { action: 'savepoint' | 'release' | 'rollback to'; name: string };

const QUERIES = ['select', 'values', 'table'];
const WRITES = ['insert', 'update', 'delete'];

/** False only for a query. Text that is no statement may count as either. */
export function mayWrite(sql: string): boolean {
  let isInWith = false;
  let depth = 0;
  for (const token of tokens(sql)) {
    const word = token.text.toLowerCase();
    if (!isInWith && word !== 'with') return word !== '(' && !QUERIES.includes(word);
    isInWith = true;
    if (word === '(') depth++;
    if (word === ')') depth--;
    if (depth === 0 && WRITES.includes(word)) return true;
    // SELECT is reserved, where VALUES could be the name of a query.
    if (depth === 0 && word === 'select') return false;
  }
  return false;
}

const OPENERS = ['begin', 'start', 'commit', 'end', 'rollback', 'abort', 'savepoint', 'release'];
const MOST_TOKENS = 24;

const NOISE = '(?: work| transaction)?';
const LEVEL = 'isolation level (?:serializable|repeatable read|read committed|read uncommitted)';
const MODE = `(?:${LEVEL}|read only|read write|(?:not )?deferrable)`;
const BEGIN = new RegExp(`^(?:begin${NOISE}|start transaction)(?: ${MODE}(?:(?: ,)? ${MODE})*)?$`);
const END = new RegExp(`^(commit|end|rollback|abort)${NOISE}(?: and no chain)?$`);
const BEFORE_NAME = new RegExp(`^(?:savepoint|(?:release|rollback${NOISE} to)(?: savepoint)?)$`);

/** Undefined for any other statement, and for a form that is left to the parser to refuse. */
export function readTransactionControl(sql: string): TransactionControl | undefined {
  const found: Token[] = [];
  for (const token of tokens(sql)) {
    if (found.length === 0 && !OPENERS.includes(token.text.toLowerCase())) return undefined;
    found.push(token);
    if (found.length > MOST_TOKENS) return undefined;
  }
  while (found.at(-1)?.text === ';') found.pop();
  const words = found.map(({ text }) => text.toLowerCase());
  const text = words.join(' ');
  if (BEGIN.test(text)) {
    return { action: 'begin', readOnly: words.lastIndexOf('only') > words.lastIndexOf('write') };
  }
  if (END.test(text)) return { action: /^(commit|end)/.test(text) ? 'commit' : 'rollback' };

  const last = found.at(-1);
  const name = last?.kind === 'word' ? words.at(-1) : /^"(.+)"$/s.exec(last?.text ?? '')?.[1];
  if (name === undefined || !BEFORE_NAME.test(words.slice(0, -1).join(' '))) return undefined;
  const [first] = words;
  return { action: first === 'savepoint' || first === 'release' ? first : 'rollback to', name };
}

/** The highest `$n` in a statement. */
export function countParameters(sql: string): number {
  let count = 0;
  for (const { text, start } of tokens(sql)) {
    if (sql[start - 1] === '$' && /^\d+$/.test(text)) count = Math.max(count, Number(text));
  }
  return count;
}
