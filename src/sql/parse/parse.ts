import type { InputError } from '../../errors.js';
import { utf8Length } from '../../table/types/text.js';
import { suggestName } from '../names.js';
import { problem, quote } from '../problems.js';
import { tooDeep } from './nesting.js';
import { readStatement } from './read-statement.js';
import { SqlSource } from './source.js';
import type { Statement } from './statement-tree.js';
import { tokens, type Token } from './tokens.js';
import type { Expression, Query, ValuesList } from './tree.js';

/** The reserved words that people also use as names. */
const LIKELY_NAMES = new Set(
  `all analyze any array asc authorization binary both case cast check collation column constraint
   create cross default desc distinct do end except foreign freeze from full grant group in inner
   leading left like limit natural offset only order outer primary references right similar some
   table to trailing union unique user verbose when window with`.split(/\s+/),
);

const FIRST_WORDS = `SELECT WITH VALUES INSERT UPDATE DELETE CREATE ALTER DROP TRUNCATE
  BEGIN COMMIT ROLLBACK`.split(/\s+/);

/** Parses one statement with PostgreSQL's own grammar, which is loaded on first use. */
export async function parseStatement(sql: string): Promise<Statement> {
  const source = new SqlSource(sql);
  const { parse, hasSqlDetails } = await import('../../embedded/postgres-parser.js');
  const parsed = await parse(source.parserText || ' ').catch((error: unknown) => {
    if (error instanceof RangeError) throw tooDeep();
    if (!hasSqlDetails(error)) throw error;
    throw syntaxError(source, error.message, error.sqlDetails?.cursorPosition ?? 0);
  });
  const statement = readStatement(parsed, source);
  await source.loadLibraries();
  return statement;
}

/** Parses an expression that once was part of a statement, such as a column's default. */
export async function parseExpression(sql: string): Promise<Expression> {
  const { body } = (await parseStatement(`VALUES (${sql})`)) as Query;
  return (body as ValuesList).rows[0][0];
}

/** `cursor` counts characters of the parser's text, where all its other offsets count bytes. */
function syntaxError(source: SqlSource, message: string, cursor: number): InputError {
  const offset = utf8Length([...source.parserText].slice(0, cursor).join(''));
  const at = source.position(offset) ?? 1;
  const index = [...source.text].slice(0, at - 1).join('').length;
  let before: Token | undefined;
  let near: Token | undefined;
  for (const token of tokens(source.text)) {
    if (token.start > index) break;
    [before, near] = [near, token];
  }
  const [, cause, shown] = /^(.*?)(?: at or near "(.*)")?$/s.exec(message) ?? [];
  const where = shown === undefined ? '' : ` at or near ${quote(source.name(unquoted(shown)))}`;
  const sentence = cause.replace(/\p{Cc}/gu, ' ') + where;
  return problem(sentence, at, cause.startsWith('syntax') ? hint(before, near) : undefined);
}

function unquoted(text: string): string {
  return /^"(.*)"$/s.exec(text)?.[1] ?? text;
}

function hint(before: Token | undefined, near: Token | undefined): string | undefined {
  if (!before && near?.kind === 'word') {
    if (near.text.toLowerCase() === 'from') return 'start with SELECT * FROM';
    const keyword = suggestName(near.text, FIRST_WORDS);
    if (keyword && keyword !== near.text.toUpperCase()) return `did you mean ${keyword}?`;
  }
  if (before?.text.toLowerCase() === 'from' && near?.text.startsWith("'")) {
    return "a table's name takes no single quotes, and a file must be imported first";
  }
  if (near?.text === '`' || before?.text === '`') return 'names are quoted with double quotes';
  const keyword = [before, near].findLast(
    (token) =>
      token?.kind === 'word' &&
      LIKELY_NAMES.has(token.text.toLowerCase()) &&
      // FROM next to a mistake is nearly always the keyword.
      (token.text.toLowerCase() !== 'from' || /^(select|where|by|,)$/i.test(before?.text ?? '')),
  );
  if (keyword) return `if ${quote(keyword.text)} is a name, write it in double quotes`;
  if (before?.kind !== 'word' || near?.kind !== 'word') return undefined;
  return 'a name with spaces needs double quotes';
}
