/** Runs a prepared SELECT, for the caller or into a saved result. */
import { QueryRun } from '../query/run.js';
import { saveRows } from '../indexes/saved.js';
import { requestCount } from '../store/traffic.js';
import { typesOf, type Row } from '../table/schema.js';
import type { Job } from './job.js';
import { withDiscarded } from './manifest.js';
import { checkSaveName, withSaved, type PreparedSelect } from './prepare.js';
import type { Outcome } from './result.js';

async function startRun(job: Job, prepared: PreparedSelect): Promise<QueryRun> {
  const { select, schedule, streamed, streamedAt, held, lookup } = prepared;
  const requests = requestCount(prepared.traffic);
  job.countRequests('querying', requests);
  await job.pacing.start(streamed.shape, { requests: requests - job.stats.requests });
  return new QueryRun(schedule, {
    run: select.start(streamedAt),
    streamed: job.reader(streamed),
    held: held && job.reader(held),
    lookup: lookup && {
      ...lookup,
      place: job.lasting(lookup.index.id),
      layout: lookup.index.layout,
    },
    scratch: job.scratch,
  });
}

export async function runSelect(job: Job, prepared: PreparedSelect): Promise<Outcome> {
  const run = await startRun(job, prepared);
  async function* chunks(): AsyncGenerator<Iterable<Row>> {
    for await (const { items } of run.batches()) {
      const resume = job.pacing.suspend();
      yield items;
      resume();
    }
  }
  const { selection, working } = prepared.schedule;
  return {
    columns: prepared.select.columns,
    plan: selection.plan,
    chunks: chunks(),
    failure: () => run.failure,
    single: selection.plan === 'memory' || selection.plan === 'index',
    holdBytes: working / 8,
  };
}

/** A query that fails is stored and committed like one that does not, and only then reported. */
export async function saveSelect(
  job: Job,
  prepared: PreparedSelect,
  name: string,
): Promise<Outcome> {
  const { select, schedule } = prepared;
  const { columns } = select;
  const run = await startRun(job, prepared);
  const id = job.upload('orams', 'blobs');
  const saved = await saveRows(job.lasting(id), schedule.save!, typesOf(columns), run.batches());
  const failure = run.failure ?? saved.failure;
  const entry = { name, id, rowCount: saved.rows, columns, array: schedule.save!.array };
  await job.commit((manifest) => {
    checkSaveName(manifest, name);
    return (failure ? withDiscarded : withSaved)(manifest, entry);
  });
  return { columns, plan: schedule.selection.plan, rowCount: saved.rows, failure: () => failure };
}
