/**
 * Runs the query of a write with its other tables held, on whatever rows of the target it is fed.
 */
import { BoundError } from '../../errors.js';
import { Budget, OverBudget } from '../../operators/budget.js';
import { chunksOfRows } from '../../operators/columns/column-store.js';
import { Chain } from '../../operators/memory/chain.js';
import type { CompiledSelect } from '../../sql/compiled.js';
import { fieldsOf, type Scan } from '../../sql/relation.js';
import { targetScanOf } from '../../sql/dml/edits.js';
import type { Page } from '../../table/codecs/page.js';
import { scanWithin } from '../../table/scan.js';
import type { Row } from '../../table/schema.js';
import { readEntry } from '../catalog.js';
import type { CallContext } from '../calls/context.js';
import type { TableEntry } from '../manifest.js';
import { SavedCopy } from '../reads/saved-copy.js';

/** None of its methods throws on data: the first error waits in `failure`. */
export class FedQuery {
  private constructor(
    private readonly select: CompiledSelect,
    private readonly fed: Scan,
    private readonly chain: Chain,
    private readonly copyFailure: Error | undefined,
  ) {}

  /** Scans every table but the target, whole and in a fixed order, and holds `bytes` of them. */
  static async open(
    context: CallContext,
    select: CompiledSelect,
    bytes: number,
  ): Promise<FedQuery> {
    const fed = targetScanOf(select.relation);
    const budget = new Budget(bytes);
    const chain = new Chain(select.relation, fed, budget, {
      signal: context.options.signal,
      suspendPace: context.pacing.suspender,
    });
    let copyFailure: Error | undefined;
    for (const [index, scan] of chain.scans.entries()) {
      const entry = readEntry(context, scan.table);
      const copy = 'extents' in entry ? undefined : new SavedCopy(context, entry);
      const failure = await copy?.write();
      copyFailure ??= failure;
      for await (const page of scanWithin(
        context.reader(copy?.table ?? (entry as TableEntry)),
        context.budget / 2,
      )) {
        await chain.add(index, page);
      }
      await chain.endScan(index);
      await copy?.remove();
    }
    await chain.ready();
    return new FedQuery(select, fed, chain, copyFailure);
  }

  get failure(): Error | undefined {
    const error = this.copyFailure ?? (this.chain.failure?.error as Error | undefined);
    if (!(error instanceof OverBudget)) return error;
    return new BoundError(
      'what the statement reads beside its own table does not fit in memory: raise --memory',
    );
  }

  /** The same rows each time for the same page. */
  overPage(page: Page): Iterable<Row> {
    return this.chain.rowsOf(page);
  }

  /** For rows that are not stored, and so have no position. */
  *overRows(rows: readonly Row[]): Generator<Row> {
    const { fed, chain } = this;
    const outputs = fieldsOf(this.select.relation);
    const narrow = rows.map((row, index) => [
      ...fed.fields.map(({ column }) => row[column]),
      index,
    ]);
    // The rows are held already. A limit here would throw outside the chain, and so end the write.
    for (const input of chunksOfRows(fieldsOf(fed), narrow, new Budget(Infinity))) {
      for (const chunk of chain.push(input)) yield* chunk.rows(outputs);
    }
    for (const chunk of chain.end()) yield* chunk.rows(outputs);
  }
}
