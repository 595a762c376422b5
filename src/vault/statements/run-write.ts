/** Every statement but SELECT. It is loaded with the parser. */
import { InputError } from '../../errors.js';
import type { CompiledStatement } from '../../sql/compile.js';
import type { CompiledSelect } from '../../sql/compiled.js';
import type { CallContext } from '../calls/context.js';
import type { QueryOptions } from '../options.js';
import type { Command, Outcome } from '../result.js';
import { alterTable } from './alter.js';
import { createIndex, dropIndexes, renameIndex } from './indexes.js';
import { runInsert } from './insert.js';
import { createTable, createTableAs, dropTables, rename, truncateTables } from './tables.js';
import { runUpdateOrDelete } from './update.js';

export async function runWrite(
  context: CallContext,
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
      return runInsert(context, statement, options);
    case 'update':
    case 'delete':
      return runUpdateOrDelete(context, statement, options);
    case 'create table':
      return done('CREATE TABLE', await createTable(context, statement));
    case 'create table as':
      return createTableAs(context, statement, options);
    case 'alter table':
      return done('ALTER TABLE', await alterTable(context, statement));
    case 'rename':
      if (statement.what === 'index') {
        return done('ALTER INDEX', await renameIndex(context, statement));
      }
      return done('ALTER TABLE', await rename(context, statement));
    case 'truncate':
      return done('TRUNCATE TABLE', await truncateTables(context, statement));
    case 'drop table':
      return done('DROP TABLE', await dropTables(context, statement));
    case 'create index':
      return done('CREATE INDEX', await createIndex(context, statement));
    case 'drop index':
      return done('DROP INDEX', await dropIndexes(context, statement));
  }
}
