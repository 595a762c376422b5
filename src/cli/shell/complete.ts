/** What Tab offers. It works from names that are already in memory, and sends no request. */
import { tokens } from '../../sql/parse/tokens.js';
import type { TableInfo } from '../../vault/catalog.js';
import { terminalSafe } from '../output/terminal-safe.js';
import { BACKSLASH_COMMANDS } from './backslash.js';
import { VARIABLES } from './variables.js';

type Table = Pick<TableInfo, 'name' | 'columns'>;

const words = (text: string): string[] => text.split(/\s+/);

const OPENERS = words(`ALTER BEGIN COMMIT CREATE DELETE DESCRIBE DROP EXPLAIN INSERT RESET ROLLBACK
  SAVEPOINT SELECT SET SHOW TRUNCATE UPDATE VALUES WITH`);
/** PostgreSQL lets none of these be a name, unless it is quoted. */
const RESERVED = words(`ALL AND ANY AS ASC CASE CAST CHECK COLUMN CONSTRAINT CREATE CROSS DEFAULT
  DESC DISTINCT DO ELSE END EXCEPT FALSE FOR FOREIGN FROM FULL GROUP HAVING ILIKE IN INNER INTERSECT
  INTO IS JOIN LEFT LIKE LIMIT NOT NULL OFFSET ON ONLY OR ORDER OUTER PRIMARY REFERENCES RETURNING
  RIGHT SELECT TABLE THEN TO TRUE UNION UNIQUE USER USING WHEN WHERE WINDOW WITH`);
const KEYWORDS = [
  ...RESERVED,
  ...words('BETWEEN BY CONFLICT EXISTS FILTER INDEX KEY OVER PARTITION RECURSIVE SET VALUES'),
];
const BEFORE_TABLE = /^(from|join|into|update|table|truncate|describe|\\d)$/i;
const LAST_WORD = /(?:[\p{L}\p{N}_$]*)$/u;

/**
 * The ways to finish the last word of `line`, and that word. `earlier` is the rest of the statement,
 * wherever it stands: the tables that it names give the columns.
 */
export function complete(
  line: string,
  earlier: string,
  later: string,
  tables: readonly Table[],
): [choices: string[], word: string] {
  const [, command, argument] = /^\s*(\\\S*)(?:\s+(.*))?$/s.exec(line) ?? [];
  if (command !== undefined && argument === undefined) {
    return matching([...BACKSLASH_COMMANDS.keys()], command);
  }
  if (command === '\\set' || command === '\\unset') {
    const [name, value] = words(argument);
    if (value === undefined) return matching([...VARIABLES.keys()], name);
    return matching(VARIABLES.get(name)?.choices ?? [], value);
  }

  const text = earlier + line;
  const found = [...tokens(text)];
  const last = found.at(-1);
  const isOpenName = last?.kind === 'quoted name' && !/^"([^"]|"")*"$/.test(last.text);
  const word = isOpenName ? last.text : LAST_WORD.exec(line)![0];
  if (last && /^'([^']|'')*$/.test(last.text)) return [[], word];
  const before = found.filter(({ start }) => start < text.length - word.length);
  const previous = command ?? before.at(-1)?.text ?? ';';
  const inCase = (keywords: string[]): string[] =>
    /^[a-z]/.test(word) ? keywords.map((keyword) => keyword.toLowerCase()) : keywords;
  const asWritten = (names: string[]): string[] =>
    names.filter((name) => terminalSafe(name) === name).map((name) => asSql(name, isOpenName));

  if (/^(;|explain)$/i.test(previous)) return matching(inCase(OPENERS), word);
  if (/^show$/i.test(previous)) return matching(inCase(['TABLES', 'ALL']), word);
  if (BEFORE_TABLE.test(previous)) return matching(asWritten(tables.map(({ name }) => name)), word);

  const mentioned = [...before, ...tokens(later)].map(({ text }) => plain(text));
  const named = tables.filter(({ name }) => mentioned.includes(name.toLowerCase()));
  const columnsOf = (some: readonly Table[]): string[] =>
    asWritten(some.flatMap(({ columns }) => columns.map(({ name }) => name)));
  if (previous === '.') {
    const qualifier = plain(before.at(-2)?.text ?? '');
    const meant = named.filter(({ name }) => namesFor(name, mentioned).includes(qualifier));
    return matching(columnsOf(meant.length > 0 ? meant : named), word);
  }
  const columns = columnsOf(named.length > 0 ? named : tables);
  return matching(word === '' ? columns : [...columns, ...inCase(KEYWORDS)], word);
}

/** A table's name, and each alias that follows it. */
function namesFor(table: string, mentioned: string[]): string[] {
  const name = table.toLowerCase();
  const aliases = mentioned.flatMap((word, i) =>
    word === name ? [mentioned[i + (mentioned[i + 1] === 'as' ? 2 : 1)]] : [],
  );
  return [name, ...aliases];
}

function plain(token: string): string {
  return token.replace(/^"(.*)"$/s, '$1').toLowerCase();
}

function asSql(name: string, isQuoted: boolean): string {
  const isBare = /^[\p{L}_][\p{L}\p{N}_$]*$/u.test(name) && !RESERVED.includes(name.toUpperCase());
  return isBare && !isQuoted ? name : `"${name.replaceAll('"', '""')}"`;
}

/** Case is ignored, and so is the quote that a name needs and the user has not typed. */
function matching(choices: readonly string[], word: string): [string[], string] {
  const start = word.toLowerCase();
  const fits = (choice: string): boolean =>
    [choice, choice.replace(/^"/, '')].some((form) => form.toLowerCase().startsWith(start));
  return [[...new Set(choices.filter(fits))], word];
}
