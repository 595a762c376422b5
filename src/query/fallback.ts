/**
 * A bound must not break a statement whose result keeps within it. So under a remote plan the
 * statement also runs in memory, and that answer is used where the steps have failed. The fallback
 * sends no request: it takes pages from scans that the schedule has in any case.
 */
import { Budget } from '../operators/budget.js';
import type { Failures } from '../operators/failures.js';
import { Collector, TooLarge } from '../operators/memory/collector.js';
import type { RunOptions } from '../operators/memory/driver.js';
import { scansOf, type Relation } from '../sql/relation.js';
import type { Page } from '../table/codecs/page.js';
import type { Row } from '../table/schema.js';
import type { PageSink } from './requests.js';

export class Fallback implements PageSink {
  /** Set by `rows`: the statement's own error, a result over the bound, or no room to find out. */
  failure: { error: unknown } | undefined;
  readonly #budget: Budget;
  #collector: Collector | undefined;
  #rows: Iterator<Row> | undefined;

  constructor(
    private readonly relation: Relation,
    bytes: number,
    options: RunOptions & { maxRows: number },
  ) {
    this.#budget = new Budget(bytes);
    this.#collector = new Collector(relation, this.#budget, options);
  }

  /** Whether it ran out of memory, and so knows no more than the steps do. */
  get ranOut(): boolean {
    const error = this.failure?.error;
    return error instanceof TooLarge && error.exceeds === 'memory';
  }

  async add(scan: number, page: Page): Promise<void> {
    await this.#collector?.add(scan, page);
  }

  async endScan(scan: number): Promise<void> {
    await this.#collector?.endScan(scan);
  }

  /** Gives up if it holds more than `bytes` and the steps have not failed: their sorts need the rest. */
  makeRoom(bytes: number, failures: Failures): void {
    if (!failures.any && this.#budget.used > bytes) this.#collector = undefined;
  }

  /** The rows of the answer that have not been taken, if there is one. Call it after the last page. */
  async rows(): Promise<Iterator<Row> | undefined> {
    const collector = this.#collector;
    this.#collector = undefined;
    try {
      await collector?.endScan(scansOf(this.relation).length - 1);
      if (collector) this.#rows = (await collector.finish()).rows[Symbol.iterator]();
    } catch (error) {
      this.failure = { error };
    }
    return this.#rows;
  }
}
