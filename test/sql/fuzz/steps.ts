/** Where a remote plan's steps fail, a run in memory stands in. That must not hide a fault in them. */
import { OverBudget } from '../../../src/operators/budget.js';
import { Failures, Shortfall } from '../../../src/operators/failures.js';
import { Footprints } from '../../../src/plan/footprint.js';
import { allSteps, sortsOf } from '../../../src/plan/steps.js';
import type { PlannedQuery } from '../../../src/query/planned-query.js';
import { QueryExecution } from '../../../src/query/run.js';

/**
 * Does `work`, which runs one query, and says how that query came by its answer. With `holdsNothing`
 * the planner takes every input of a join for too large to hold.
 */
export async function watchSteps<T>(work: () => Promise<T>, { holdsNothing = false } = {}) {
  const { held } = Footprints.prototype;
  if (holdsNothing) Footprints.prototype.held = () => 1e12;
  const [{ batches }, { add }] = [QueryExecution.prototype, Failures.prototype];
  const runs: QueryExecution[] = [];
  const errors: unknown[] = [];
  QueryExecution.prototype.batches = function () {
    runs.push(this);
    return batches.call(this);
  };
  Failures.prototype.add = function (error) {
    errors.push(error);
    add.call(this, error);
  };
  try {
    const value = await work();
    const [[run], [cause]] = [runs, errors];
    const { reading, bound = Infinity } =
      (run as unknown as { query: PlannedQuery } | undefined)?.query.schedule ?? {};
    const sorts = reading && 'root' in reading ? allSteps(reading.root).flatMap(sortsOf).length : 0;
    const isJustified = cause instanceof Shortfall || cause instanceof OverBudget;
    const standIn = run?.usedFallback ? { isJustified, cause: (cause as Error).stack } : undefined;
    return { value, sorts, standIn, bound };
  } finally {
    QueryExecution.prototype.batches = batches;
    Failures.prototype.add = add;
    Footprints.prototype.held = held;
  }
}
