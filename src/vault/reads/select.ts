/** Runs a prepared SELECT, for the caller or into a saved result. */
import { QueryExecution } from '../../query/run.js';
import { saveRows } from '../../indexes/saved.js';
import { requestCount } from '../../store/traffic.js';
import { LEAST_PAGE_BYTES } from '../../table/codecs/page-builder.js';
import { typesOf, type Row } from '../../table/schema.js';
import { ShapeTally } from '../../table/shape.js';
import type { CallContext } from '../calls/context.js';
import { withDiscarded } from '../manifest.js';
import { checkSaveName, withSaved, type PreparedSelect } from './prepare.js';
import type { Outcome } from '../result.js';

const NO_SHAPE = new ShapeTally(LEAST_PAGE_BYTES).shape();

/** Reading `batches` sends all the requests. `failure` is to be thrown when they have ended. */
export type SelectExecution = Pick<QueryExecution, 'batches' | 'failure'>;

export async function startSelect(
  context: CallContext,
  prepared: PreparedSelect,
): Promise<SelectExecution> {
  const { tables, copies, lookup, facts } = prepared;
  const requests = requestCount(prepared.traffic);
  context.countRequests('querying', facts.feedsWrite ? undefined : requests);
  // The last scan is of the table that is streamed.
  const shape = tables[facts.outline.scans.at(-1) ?? -1]?.shape ?? NO_SHAPE;
  const left = facts.feedsWrite ? Infinity : requests - context.stats.requests;
  await context.pacing.start(shape, { requests: left });
  const run = new QueryExecution(prepared, {
    tables: tables.map((table) => context.reader(table)),
    lookup: lookup && {
      ...lookup,
      place: context.persistent(lookup.index.id),
      layout: lookup.index.layout,
    },
    scratch: context.scratch,
    signal: context.options.signal,
    suspendPace: context.pacing.suspender,
  });
  return {
    async *batches() {
      for (const copy of copies) {
        const failure = await copy.write();
        if (failure) run.refuse(failure);
      }
      yield* run.batches();
      for (const copy of copies) await copy.remove();
    },
    get failure() {
      return run.failure;
    },
  };
}

export async function runSelect(context: CallContext, prepared: PreparedSelect): Promise<Outcome> {
  const run = await startSelect(context, prepared);
  async function* chunks(): AsyncGenerator<Iterable<Row>> {
    for await (const { items } of run.batches()) {
      // No request may leave while the consumer has the rows.
      const resume = context.pacing.suspender?.();
      yield items;
      resume?.();
    }
  }
  const { reading, budget } = prepared.schedule;
  return {
    columns: prepared.select.columns,
    plan: reading.plan,
    chunks: chunks(),
    failure: () => run.failure,
    single: reading.plan === 'memory' || reading.plan === 'index',
    holdBytes: budget / 8,
  };
}

/** A query that fails is stored and committed like one that does not, and only then reported. */
export async function saveSelect(
  context: CallContext,
  prepared: PreparedSelect,
  name: string,
): Promise<Outcome> {
  const { select, schedule } = prepared;
  const { columns } = select;
  const run = await startSelect(context, prepared);
  const id = context.upload('orams', 'blobs');
  const saved = await saveRows(
    context.persistent(id),
    schedule.save!,
    typesOf(columns),
    run.batches(),
  );
  const failure = run.failure ?? saved.failure;
  const entry = { name, id, rowCount: saved.rows, columns, array: schedule.save!.array };
  await context.commit((manifest) => {
    checkSaveName(manifest, name);
    return (failure ? withDiscarded : withSaved)(manifest, entry);
  });
  return { columns, plan: schedule.reading.plan, rowCount: saved.rows, failure: () => failure };
}
