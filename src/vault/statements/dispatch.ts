/** Takes one statement from its text to whatever runs its kind. */
import { InputError } from '../../errors.js';
import type { CompiledStatement } from '../../sql/index.js';
import { mayWrite } from '../../sql/parse/glance.js';
import { explain, type ExplainOptions, type Explanation } from '../reads/explain.js';
import type { CallContext } from '../calls/context.js';
import { checkQueryOptions, type QueryOptions } from '../options.js';
import { prepareSelect, sizesIn, withRangesFound } from '../reads/prepare.js';
import type { Outcome } from '../result.js';
import { runSelect, saveSelect } from '../reads/select.js';
import { startOf } from '../calls/transaction.js';

export async function runStatement(
  context: CallContext,
  sql: string,
  options: QueryOptions,
): Promise<Outcome> {
  // Loaded before the clock starts, as the server is about to see that this is a write anyway.
  const writes = mayWrite(sql) ? await import('./run-write.js') : undefined;
  const statement = await context.pacing.compile(() =>
    compile(context, sql, options, options.plan === 'index'),
  );
  if (statement.kind !== 'select') return writes!.runWrite(context, statement, options);
  const prepared = prepareSelect(context, statement, options);
  const { save } = options;
  return save === undefined ? runSelect(context, prepared) : saveSelect(context, prepared, save);
}

export async function explainStatement(
  context: CallContext,
  sql: string,
  { latencyMs, bytesPerSecond, ...options }: ExplainOptions,
): Promise<Explanation> {
  const statement = await compile(context, sql, options);
  if (statement.kind !== 'select') {
    throw new InputError(`${statement.kind.toUpperCase()} writes: only a SELECT is taken here`);
  }
  const prepared = prepareSelect(context, statement, options);
  return explain(context, prepared, { ...options, latencyMs, bytesPerSecond });
}

/**
 * The parser is loaded only here. With `readsIndex`, a constant that fails, such as `1 / 0`, does so
 * when the statement runs, so that it cannot decide whether the index is read.
 */
async function compile(
  context: CallContext,
  sql: string,
  options: QueryOptions,
  readsIndex = false,
): Promise<CompiledStatement> {
  checkQueryOptions(options);
  if (typeof sql !== 'string') throw new InputError('the statement must be a string');
  const { parseStatement, parseDefaults, compileStatement } = await import('../../sql/index.js');
  const { manifest } = context;
  const catalog = [...manifest.tables, ...manifest.saved];
  const written = await parseStatement(sql);
  const isWrite =
    written.kind === 'insert' || written.kind === 'update' || written.kind === 'delete';
  const statement = compileStatement(written, catalog, options.params ?? [], {
    defaults: isWrite ? await parseDefaults(written.table, catalog) : undefined,
    defersValueErrors: readsIndex,
    sizeOf: sizesIn(context),
    now: startOf(context),
    memory: context.budget,
  });
  if (!readsIndex) return statement;
  if (statement.kind === 'select') return withRangesFound(statement, manifest);
  return 'select' in statement
    ? { ...statement, select: withRangesFound(statement.select, manifest) }
    : statement;
}
