/** Passes rows through the operators above one node of a tree, with all that lies beside them held. */
import { fieldsOf, type Relation, type Scan } from '../../sql/relation.js';
import type { Page } from '../../table/codecs/page.js';
import type { Row } from '../../table/schema.js';
import type { Budget } from '../budget.js';
import { PAUSE, type Chunk, type Operator } from '../columns/chunk.js';
import type { Failure } from '../failures.js';
import { Driver, type RunOptions } from './driver.js';
import { Loop } from './loop.js';
import { OperatorTree } from './operator-tree.js';
import { pageChunk } from './scan.js';

/**
 * Push the pages of `scans`, await `ready`, and then push the rows of `fed`. Every method is silent.
 * Read what `push` and `end` give to its end, and pass over the empty chunks.
 *
 * Through filters, projections and joins, an output's `parts[0].rows` are the rows of the pushed
 * chunk's first part that it came from.
 */
export class Chain {
  /** The relation's scans, in order, without those beneath `fed`. */
  readonly scans: Scan[];
  readonly #driver: Driver;
  readonly #operator: Operator;
  #failure: Failure | undefined;
  #output: Iterator<Chunk> | undefined;
  #pushed: Chunk | undefined;
  #isEnding = false;
  #isWaiting = false;
  #continues = false;

  /** With no `fed`, the relation must have no scan, and `end` gives its rows as they are made. */
  constructor(
    private readonly relation: Relation,
    private readonly fed: Relation | undefined,
    budget: Budget,
    options: RunOptions = {},
  ) {
    this.#driver = new Driver(options);
    const inlet = fed && {
      node: fed,
      rows: () => this.#fedRows(),
      continues: () => this.#continues,
    };
    const tree = new OperatorTree(relation, budget, this.#driver, inlet);
    const loop = new Loop(budget);
    this.scans = tree.scans;
    this.#operator = fed ? tree.repeatable(relation, loop) : () => tree.run(relation);
    this.#driver.start(loop.prepare());
  }

  /** The first row error, or `OverBudget`. No rows come after it. */
  get failure(): Failure | undefined {
    return this.#driver.failure ?? this.#failure;
  }

  /** `scan` is an index in `scans`. */
  add(scan: number, page: Page): Promise<void> {
    return this.#driver.add(scan, page);
  }

  endScan(scan: number): Promise<void> {
    return this.#driver.endScan(scan);
  }

  ready(): Promise<void> {
    return this.#driver.finish();
  }

  /** What these rows of `fed` give at once. */
  *push(chunk: Chunk): Generator<Chunk> {
    this.#pushed = chunk;
    yield* this.#advance();
    this.#pushed = undefined;
  }

  /**
   * What is left: held rows that met no partner, and the rows of groupings and sorts. The next
   * `push` starts afresh, except that with `keep` the held rows keep the partners that they met.
   */
  *end({ keep = false } = {}): Generator<Chunk> {
    this.#isEnding = true;
    yield* this.#advance();
    this.#isEnding = false;
    this.#output = undefined;
    this.#continues = keep;
  }

  /** All that the relation gives if `fed`, which must be a scan, has this page alone. */
  *rowsOf(page: Page): Generator<Row> {
    const fields = fieldsOf(this.relation);
    for (const chunk of this.push(pageChunk(this.fed as Scan, page))) yield* chunk.rows(fields);
    for (const chunk of this.end()) yield* chunk.rows(fields);
  }

  *#fedRows(): Generator<Chunk> {
    while (!this.#isEnding) {
      const chunk = this.#pushed;
      this.#pushed = undefined;
      if (chunk) yield chunk;
      this.#isWaiting = true;
      yield PAUSE;
    }
  }

  *#advance(): Generator<Chunk> {
    this.#isWaiting = false;
    while (!this.failure) {
      let next: IteratorResult<Chunk>;
      try {
        next = (this.#output ??= this.#operator()[Symbol.iterator]()).next();
      } catch (error) {
        this.#failure = { error };
        return;
      }
      if (next.done || this.#isWaiting) return;
      yield next.value;
    }
  }
}
