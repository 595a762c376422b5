/** The statements that the client answers itself: SHOW, DESCRIBE, EXPLAIN, SET and RESET. */
import { InputError } from '../../errors.js';
import { tokens, type Token } from '../../sql/parse/tokens.js';
import type { QueryOptions } from '../../vault/options.js';
import { showTable, showTables } from '../catalog.js';
import { printExplanation } from '../explanation.js';
import { columnsFrom } from '../rows.js';
import type { Shell } from './shell.js';
import { parseVariable, variableNamed, VARIABLES } from './variables.js';

type Action = (shell: Shell, options: QueryOptions) => void | Promise<void>;

const FIRST_WORDS = ['show', 'describe', 'desc', 'explain', 'set', 'reset'];

/** Undefined for a statement that is the vault's to run. */
export function readClientStatement(
  sql: string,
): ((shell: Shell, options: QueryOptions) => Promise<void>) | undefined {
  const [first] = tokens(sql);
  const verb = first?.text.toLowerCase();
  if (!FIRST_WORDS.includes(verb)) return undefined;
  const rest = [...tokens(sql)].slice(1).filter(({ text }) => text !== ';');
  const action = verb === 'explain' ? explain(sql, first, rest) : actionOf(verb, rest, sql);
  return action && (async (shell, options) => action(shell, options));
}

function explain(sql: string, keyword: Token, rest: Token[]): Action {
  const next = rest.find(({ text }) => text !== '(');
  if (!next || /^(analy[sz]e|verbose|format|costs|buffers)$/i.test(next.text)) {
    throw new InputError('EXPLAIN takes a statement and no option: --stats says what a run sent');
  }
  // Blanks keep the positions in an error true.
  const end = keyword.start + keyword.text.length;
  const statement = sql.slice(0, keyword.start) + ' '.repeat(keyword.text.length) + sql.slice(end);
  return async ({ vault, variables }, options) =>
    printExplanation(await vault.explain(statement, options), variables.format);
}

function actionOf(verb: string, rest: Token[], sql: string): Action | undefined {
  const words = rest.map(({ text }) => text.toLowerCase());
  const from = (at: number): string =>
    at < rest.length
      ? sql.slice(rest[at].start, rest.at(-1)!.start + rest.at(-1)!.text.length)
      : '';
  if (verb.startsWith('desc')) {
    const name = from(words[0] === 'table' && rest.length > 1 ? 1 : 0);
    if (name === '') throw new InputError('DESCRIBE takes the name of a table');
    return (shell) => describeTable(shell, name);
  }
  if (verb === 'show') {
    if (words.join(' ') === 'tables') return listTables;
    if (words[0] === 'columns' && words[1] === 'from') {
      return (shell) => describeTable(shell, from(2));
    }
    return (shell) => showVariables(shell, words[0] === 'all' ? undefined : from(0));
  }
  if (verb === 'reset') return (shell) => resetVariable(shell, from(0));
  if (words[0] === 'transaction') return undefined;
  const sign = words.findIndex((word) => word === '=' || word === 'to');
  if (sign < 1) throw new InputError('write SET name = value, such as SET max_rows = 100');
  const [name, value] = [words.slice(0, sign).join(''), from(sign + 1)];
  return (shell) =>
    /^default$/i.test(value) ? resetVariable(shell, name) : setVariable(shell, name, value);
}

export async function listTables({ vault, output, variables }: Shell): Promise<void> {
  await showTables(await vault.tables(), output, variables);
}

/** `written` is as in SQL: perhaps in double quotes, perhaps after `public.`. */
export async function describeTable(shell: Shell, written: string): Promise<void> {
  const bare = written.replace(/^public\./i, '');
  const name = /^"(.*)"$/s.exec(bare)?.[1].replaceAll('""', '"') ?? bare;
  await showTable(await shell.vault.describe(name), shell.output, shell.variables);
}

export function setVariable({ variables }: Shell, name: string, value: string): void {
  Object.assign(variables, parseVariable(name, value));
}

export function resetVariable({ variables, flags }: Shell, name: string): void {
  const chosen = /^all$/i.test(name) ? VARIABLES.values() : [variableNamed(name)];
  for (const { field } of chosen) Object.assign(variables, { [field]: flags[field] });
}

export async function showVariables({ output, variables }: Shell, only?: string): Promise<void> {
  const rows = (only === undefined ? [...VARIABLES.keys()] : [only])
    .map(variableNamed)
    .map((variable) => [variable.name, variable.show(variables)]);
  await output(columnsFrom({ setting: 'text', value: 'text' }), rows, variables);
}
