/** Runs a relation in memory, and stays silent about what goes wrong until it is asked to finish. */
import { canFail, columnsOf, narrowed } from '../../sql/typed.js';
import { buildsText, rowMapper } from '../../sql/code/row-code.js';
import { fieldsOf, type Relation } from '../../sql/relation.js';
import { columnFor, expressionsOf } from '../../sql/traverse.js';
import type { Page } from '../../table/codecs/page.js';
import type { Row } from '../../table/schema.js';
import { clamp } from '../../units.js';
import { briefSlicer } from '../expressions/brief-slices.js';
import { OverBudget, type Budget } from '../budget.js';
import { ChunkList } from '../columns/chunk-list.js';
import { PAUSE, type Chunk, type HeldChunks } from '../columns/chunk.js';
import { chunkEvaluator } from '../expressions/chunk-code.js';
import { Driver, type RunOptions } from './driver.js';
import { OperatorTree } from './operator-tree.js';
import { isSinkNode, MOST_ROWS_COUNTED } from './sinks.js';

/** The result has more rows than its bound, or it or something on the way to it outgrew memory. */
export class TooLarge extends Error {
  constructor(
    readonly exceeds: 'bound' | 'memory',
    /** The rows in the result, if they could be counted. */
    readonly count: number | undefined,
  ) {
    super(`the query exceeds its ${exceeds}`);
  }
}

export interface CollectedRows {
  count: number;
  /** They can be read any number of times, and reading cannot fail. */
  rows: Iterable<Row>;
}

export class Collector {
  readonly #driver: Driver;
  readonly #tree: OperatorTree;
  readonly #maxRows: number;
  /** Both are set once the work has ended with no row error; `rows` only if they were all kept. */
  #count: number | undefined;
  #rows: Iterable<Row> | undefined;

  constructor(
    private readonly relation: Relation,
    private readonly budget: Budget,
    { maxRows = Infinity, ...options }: RunOptions & { maxRows?: number | undefined } = {},
  ) {
    this.#maxRows = maxRows;
    this.#driver = new Driver(options);
    this.#tree = new OperatorTree(relation, budget, this.#driver);
    this.#driver.start(this.#collect());
  }

  /** Silent. `scan` is an index in `scansOf(relation)`. Nothing keeps the page afterwards. */
  add(scan: number, page: Page): Promise<void> {
    return this.#driver.add(scan, page);
  }

  /** Silent. */
  endScan(scan: number): Promise<void> {
    return this.#driver.endScan(scan);
  }

  /** The result. Throws the first row error, or `TooLarge`. */
  async finish(): Promise<CollectedRows> {
    await this.#driver.finish();
    const { failure } = this.#driver;
    if (failure && !(failure.error instanceof OverBudget)) throw failure.error;
    const count = this.#count ?? this.#countOf(this.relation);
    if (count !== undefined && count > this.#maxRows) throw new TooLarge('bound', count);
    if (count === undefined || !this.#rows) throw new TooLarge('memory', count);
    return { count, rows: this.#rows };
  }

  /** How many rows a grouping, window or sort was given, if it saw them all. */
  rowsInto(node: Relation): number | undefined {
    return this.#tree.sinks.rowsInto.get(node);
  }

  /** The rows that a node would have given, where that follows from the rows that it was given. */
  #countOf(node: Relation): number | undefined {
    if (node.kind === 'project') return this.#countOf(node.input);
    if (node.kind !== 'sort' && node.kind !== 'window') return undefined;
    const count = this.rowsInto(node) ?? this.#countOf(node.input);
    if (node.kind === 'window' || count === undefined) return count;
    if (node.distinct || node.partition.length > 0) return undefined;
    return clamp(count - node.offset, 0, node.limit);
  }

  /**
   * The last projection is left until the rows are read, since what it builds may be far larger
   * than what it reads. Meanwhile it is only tried, so that reading cannot fail.
   */
  *#collect(): Generator<Chunk> {
    const { relation } = this;
    const body = relation.kind === 'project' ? relation.input : relation;
    const outputs =
      relation.kind === 'project'
        ? relation.outputs.map(({ value }) => value)
        : fieldsOf(relation).map(columnFor);
    const byId = new Map(fieldsOf(body).map((field) => [field.id, field]));
    const ids = columnsOf(outputs);
    const fields = ids.flatMap((id) => byId.get(id) ?? []);
    const risky = outputs.filter((output) => canFail(output) || buildsText(output));
    const tryOutputs = risky.length > 0 ? chunkEvaluator(risky) : undefined;

    const tree = this.#tree;
    const found = isSinkNode(body)
      ? yield* tree.sinks.result(
          body,
          briefSlicer(expressionsOf(body))(tree.run(body.input)),
          this.budget,
        )
      : tree.run(body);
    let list = 'chunks' in found ? undefined : new ChunkList(fields, this.budget);
    let count = 0;
    for (const chunk of briefSlicer(risky)('chunks' in found ? found.chunks() : found)) {
      if (chunk.count > 0) tryOutputs?.(chunk, ignore);
      count += chunk.count;
      if (list && (count > this.#maxRows || !tryToAdd(list, chunk))) {
        list.close();
        list = undefined;
      }
      if (!list && count > MOST_ROWS_COUNTED) throw new OverBudget();
      yield PAUSE;
    }
    this.#count = count;
    const held: HeldChunks | undefined = 'chunks' in found ? found : list;
    const project = rowMapper(narrowed(outputs, ids));
    this.#rows = held && {
      *[Symbol.iterator]() {
        for (const chunk of held.chunks()) for (const row of chunk.rows(fields)) yield project(row);
      },
    };
  }
}

function tryToAdd(list: ChunkList, chunk: Chunk): boolean {
  try {
    list.add(chunk);
    return true;
  } catch (error) {
    if (error instanceof OverBudget) return false;
    throw error;
  }
}

function ignore(): void {}
