/** Runs a SELECT in memory, and stays silent about what goes wrong until it is asked to finish. */
import { BoundError } from '../../errors.js';
import { clamp, formatBytes, roundedBound } from '../../units.js';
import { distinctAsGroups, type Query } from '../bind/query.js';
import type { Collector } from '../compiled.js';
import { Budget, OverBudget } from './budget.js';
import { groupHolder } from './group-holder.js';
import { orderedHolder, plainHolder, type Holder } from './holders.js';
import type { Batch } from '../code/kernels.js';
import type { Scanner } from './scanner.js';

export function createCollector(
  written: Query,
  scanner: Scanner,
  bytes: number,
  maxRows = Infinity,
): Collector {
  const query = written.distinct && !written.grouping ? distinctAsGroups(written) : written;
  const { grouping, offset, limit } = query;
  const plain = !grouping && query.order.length === 0;
  const budget = new Budget(bytes);
  /** Undefined once the result is known to be too large. The rows are still counted. */
  let holder: Holder | undefined = grouping
    ? groupHolder(query, grouping, scanner.layout, budget)
    : (plain ? plainHolder : orderedHolder)(query, scanner.layout, budget);
  let selected = 0;
  let failure: { error: unknown } | undefined;

  /** The most selected rows that can matter. An error after those does not count. */
  const enough = limit === 0 ? 0 : plain ? offset + limit : Infinity;
  const ungroupedCount = (): number => clamp(selected - offset, 0, limit);

  const take = (batches: Iterable<Batch>): void => {
    try {
      for (const batch of batches) {
        const before = selected;
        try {
          if (before < enough) holder?.add(batch, before);
        } catch (error) {
          if (!(error instanceof OverBudget)) throw error;
          holder = undefined;
        }
        selected = Math.min(enough, before + batch.count);
        if (!grouping && ungroupedCount() > maxRows) holder = undefined;
      }
    } catch (error) {
      if (selected === enough) return;
      failure ??= { error };
      holder = undefined;
    }
  };

  const result = (): ReturnType<Holder['finish']> | undefined => {
    try {
      return limit === 0 ? { count: 0, rows: [] } : holder?.finish();
    } catch (error) {
      if (error instanceof OverBudget) return undefined;
      throw error;
    }
  };

  return {
    add: (page) => take(scanner.batches(page)),
    finish() {
      take(scanner.remainder());
      if (failure) throw failure.error;
      const held = result();
      const count = held?.count ?? (grouping ? undefined : ungroupedCount());
      if (count !== undefined && count > maxRows) throw overBound(count, maxRows);
      if (held) return held;
      throw overMemory(count, selected, bytes, maxRows);
    },
  };
}

function overBound(count: number, maxRows: number): BoundError {
  const suggestedBound = roundedBound(count);
  return new BoundError(
    `the result has ${count} rows, more than its bound of ${maxRows}: use --max-rows ${suggestedBound}`,
    { count, suggestedBound },
  );
}

/** The other plans pass every selected row through the server, so that is the bound they need. */
function overMemory(
  count: number | undefined,
  selected: number,
  bytes: number,
  maxRows: number,
): BoundError {
  const suggestedBound = roundedBound(selected);
  const room = `the ${formatBytes(bytes)} of memory left for`;
  const from = count === selected ? '' : `, out of ${selected} selected,`;
  const cause =
    count === undefined
      ? `the query selects ${selected} rows, whose groups or distinct values outgrow ${room} them and so cannot be counted`
      : `the result has ${count} rows${from} and does not fit ${room} it`;
  // With a bound that is enough already, the same command would choose this plan again.
  const plan = selected <= maxRows && maxRows < Infinity ? ' --plan segmented' : '';
  return new BoundError(`${cause}: use --max-rows ${suggestedBound}${plan}, or raise --memory`, {
    count: selected,
    suggestedBound,
  });
}
