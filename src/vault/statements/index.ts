/** Every statement but SELECT. It is loaded with the parser. */
import { InputError } from '../../errors.js';
import type { CompiledStatement } from '../../sql/compile.js';
import type { CompiledSelect } from '../../sql/compiled.js';
import type { Job } from '../calls/context.js';
import type { QueryOptions } from '../options.js';
import type { Command, Outcome } from '../result.js';
import { alterTable } from './alter.js';
import { createIndex, dropIndexes, renameIndex } from './indexes.js';
import { runInsert } from './insert.js';
import { createTable, createTableAs, dropTables, rename, truncateTables } from './tables.js';
import { runUpdateOrDelete } from './update.js';

export async function runWrite(
  job: Job,
  statement: Exclude<CompiledStatement, CompiledSelect>,
  options: QueryOptions,
): Promise<Outcome> {
  if (options.save !== undefined) throw new InputError('only a SELECT can be saved');
  const done = (command: Command, failure?: Error | void): Outcome => ({
    columns: [],
    command,
    rowCount: 0,
    failure: () => failure ?? undefined,
  });
  switch (statement.kind) {
    case 'insert':
      return runInsert(job, statement, options);
    case 'update':
    case 'delete':
      return runUpdateOrDelete(job, statement, options);
    case 'create table':
      return done('CREATE TABLE', await createTable(job, statement));
    case 'create table as':
      return createTableAs(job, statement, options);
    case 'alter table':
      return done('ALTER TABLE', await alterTable(job, statement));
    case 'rename':
      if (statement.what === 'index') return done('ALTER INDEX', await renameIndex(job, statement));
      return done('ALTER TABLE', await rename(job, statement));
    case 'truncate':
      return done('TRUNCATE TABLE', await truncateTables(job, statement));
    case 'drop table':
      return done('DROP TABLE', await dropTables(job, statement));
    case 'create index':
      return done('CREATE INDEX', await createIndex(job, statement));
    case 'drop index':
      return done('DROP INDEX', await dropIndexes(job, statement));
  }
}
