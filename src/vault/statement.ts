/** Takes one statement from its text to whatever runs its kind. */
import { InputError } from '../errors.js';
import type { CompiledStatement } from '../sql/compiled.js';
import { findEntry, readEntry, sizeOf } from './catalog.js';
import { explain, type ExplainOptions, type Explanation } from './explain.js';
import type { Job } from './job.js';
import { checkQueryOptions, type QueryOptions } from './options.js';
import { prepareSelect, withRangesFound } from './prepare.js';
import type { Outcome } from './result.js';
import { runWrite } from './rewrite.js';
import { runSelect, saveSelect } from './select.js';

export async function runStatement(job: Job, sql: string, options: QueryOptions): Promise<Outcome> {
  const statement = await job.pacing.compile(() =>
    compile(job, sql, options, options.plan === 'index'),
  );
  if (statement.kind !== 'select') return runWrite(job, statement, options);
  for (const name of statement.tables) readEntry(job, name);
  const prepared = prepareSelect(job, statement, options);
  const { save } = options;
  return save === undefined ? runSelect(job, prepared) : saveSelect(job, prepared, save);
}

export async function explainStatement(
  job: Job,
  sql: string,
  { latencyMs, bytesPerSecond, ...options }: ExplainOptions,
): Promise<Explanation> {
  const statement = await compile(job, sql, options);
  if (statement.kind !== 'select') {
    throw new InputError(`${statement.kind.toUpperCase()} writes: only a SELECT is taken here`);
  }
  const prepared = prepareSelect(job, statement, options);
  return explain(job, prepared, { ...options, latencyMs, bytesPerSecond });
}

/**
 * The parser is loaded only here. With `readsIndex`, a constant that fails, such as `1 / 0`, does so
 * when the statement runs, so that it cannot decide whether the index is read.
 */
async function compile(
  { manifest }: Job,
  sql: string,
  options: QueryOptions,
  readsIndex = false,
): Promise<CompiledStatement> {
  checkQueryOptions(options);
  if (typeof sql !== 'string') throw new InputError('the statement must be a string');
  const { parseStatement, compileStatement } = await import('../sql/index.js');
  // Saved results are in the catalog so that naming one gets the right refusal.
  const catalog = [...manifest.tables, ...manifest.saved];
  const statement = compileStatement(await parseStatement(sql), catalog, options.params ?? [], {
    defersValueErrors: readsIndex,
    sizeOf: (name) => sizeOf(findEntry(manifest, name)),
  });
  return readsIndex && statement.kind === 'select'
    ? withRangesFound(statement, manifest)
    : statement;
}
