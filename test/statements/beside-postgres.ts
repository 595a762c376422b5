/** Runs statements on a vault and on PostgreSQL, and holds the one to the other. */
import { expect } from 'vitest';
import { InputError, type QueryOptions, type Vault } from '../../src/index.js';
import { askPostgres, difference, type Answer } from '../sql/postgres.js';

export async function emptyPostgres() {
  await askPostgres('ROLLBACK');
  await askPostgres('DROP SCHEMA public CASCADE');
  await askPostgres('CREATE SCHEMA public');
}

export async function answerOf(
  vault: Pick<Vault, 'query'>,
  sql: string,
  options: QueryOptions = {},
): Promise<Answer> {
  const result = await vault.query(sql, { ...options, rowMode: 'array', decimals: 'string' });
  return { columns: [...result.columns], rows: await result.toArray(), changed: result.rowCount };
}

const failed = (error: Error) => error;

/** Both refuse the statement, or both give the same rows and count. Says which. */
export async function expectAgreement(vault: Vault, sql: string, options: QueryOptions = {}) {
  const theirs = await askPostgres(sql, options.params as unknown[]).catch(failed);
  const ours = await answerOf(vault, sql, options).catch(failed);
  if (theirs instanceof Error) {
    expect(ours, `${sql}\n${theirs.message}`).toBeInstanceOf(InputError);
    return false;
  }
  if (ours instanceof Error) throw new Error(`${sql}\n${ours.message}`, { cause: ours });
  expect(difference(ours, theirs, false), sql).toBeUndefined();
  if (/^(INSERT|UPDATE|DELETE)/.test(sql)) expect(ours.changed, sql).toBe(theirs.changed);
  return true;
}

export type Contents = Map<string, Answer>;

export async function postgresContents(): Promise<Contents> {
  const { rows } = await askPostgres(
    `SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'`,
  );
  const contents: Contents = new Map();
  for (const [name] of rows)
    contents.set(String(name), await askPostgres(`SELECT * FROM "${name}"`));
  return contents;
}

/** How a vault's tables differ from these, if they do. */
export async function differenceFrom(vault: Vault, contents: Contents, only = /./) {
  const tables = (await vault.tables()).filter(({ name }) => only.test(name));
  const names = tables.map(({ name }) => name).sort();
  if (names.join() !== [...contents.keys()].sort().join()) return `the tables are ${names}`;
  for (const { name, rows } of tables) {
    const ours = await answerOf(vault, `SELECT * FROM "${name}"`);
    const wrong = difference(ours, contents.get(name)!, false);
    if (wrong) return `${name}: ${wrong}`;
    if (rows !== ours.rows.length) return `${name} is said to have ${rows} rows`;
  }
  return undefined;
}
