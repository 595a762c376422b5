/** Turns a relation into operators that run in memory. They read their scans in `scansOf` order. */
import { fieldsOf, inputsOf, scansOf } from '../../sql/relation.js';
import type { Aggregation, Expand, Join, Recursion, Relation } from '../../sql/relation.js';
import type { Scan, Sort, Window } from '../../sql/relation.js';
import { columnsRead, expressionsOf, outerColumns, unusedIds } from '../../sql/rewrite/tree.js';
import { aggregateSink } from '../aggregate/sink.js';
import { OverBudget, type Budget } from '../budget.js';
import { ChunkList } from '../chunk-list.js';
import { Chunk, PAUSE, rowZero } from '../chunk.js';
import type { HeldRows, Operator, Part, Sink, SinkMaker } from '../chunk.js';
import { ColumnStore } from '../column-store.js';
import { computer } from '../compute.js';
import { Selector } from '../filter.js';
import { HashJoin, type HeldSide } from '../join/hash-join.js';
import { KeyBitmap } from '../join/key-bitmap.js';
import { lateralJoin } from '../join/lateral-join.js';
import { sortSink } from '../sort/sink.js';
import { windowSink } from '../window/sink.js';
import type { Driver } from './driver.js';
import { originsOf } from './key-origins.js';
import { deferringErrors, Loop } from './loop.js';
import { recursionOperator, renamer, type LastRound } from './recursion.js';
import { KeyFilter, pageChunk, passFilters } from './scan.js';
import { seriesOperator, valuesOperator } from './sources.js';

/** Where a node runs. */
interface Scope {
  budget: Budget;
  /** Set if it runs many times. */
  loop?: Loop;
  /** The current row of each lateral join around it. */
  outerRows: readonly ColumnStore[];
  lastRounds: ReadonlyMap<number, LastRound>;
}

/** A node whose rows come from outside, any number of times. */
export interface Inlet {
  node: Relation;
  rows: Operator;
  /** Whether this run goes on from the last, so that held rows keep the partners that they met. */
  continues(): boolean;
}

type SinkNode = Aggregation | Window | Sort;

function isSinkNode(node: Relation): node is SinkNode {
  if (node.kind !== 'sort') return node.kind === 'aggregate' || node.kind === 'window';
  return node.distinct || node.keys.length > 0 || node.partition.length > 0;
}

function sinkMakerOf(node: SinkNode): SinkMaker {
  if (node.kind === 'aggregate') return aggregateSink(node);
  return node.kind === 'window' ? windowSink(node) : sortSink(node);
}

/** The recursions around a node whose rows it reads. */
function roundsRead(node: Relation): number[] {
  if (node.kind === 'working') return [node.id];
  const ids = inputsOf(node).flatMap(roundsRead);
  return node.kind === 'recursion' ? ids.filter((id) => id !== node.id) : ids;
}

function contains(node: Relation, part: Relation): boolean {
  return node === part || inputsOf(node).some((input) => contains(input, part));
}

/** Once memory has run out, at most this many more rows are counted for the error's advice. */
export const MOST_ROWS_COUNTED = 2 ** 30;

export class OperatorTree {
  /** In the order in which their pages must come. */
  readonly scans: Scan[];
  /** How many rows each grouping, window and sort was given, if it saw them all. */
  readonly rowsInto = new Map<Relation, number>();
  readonly #keyFilters: Map<Scan, KeyFilter[]>;
  readonly #newId: () => number;
  readonly #top: Scope;

  constructor(
    root: Relation,
    budget: Budget,
    private readonly driver: Driver,
    private readonly inlet?: Inlet,
  ) {
    const replaced = new Set(inlet ? scansOf(inlet.node) : []);
    this.scans = scansOf(root).filter((scan) => !replaced.has(scan));
    this.#keyFilters = new Map(this.scans.map((scan) => [scan, []]));
    this.#newId = unusedIds(root);
    this.#top = { budget, outerRows: [], lastRounds: new Map() };
  }

  /** A node's one run. Its operators are made when it starts, and are garbage when it ends. */
  *run(node: Relation): Generator<Chunk> {
    const budget = this.#top.budget.account();
    try {
      yield* this.#make(node, { ...this.#top, budget })();
    } finally {
      budget.close();
    }
  }

  /** A node that can be run many times, after `loop.prepare`. */
  repeatable(node: Relation, loop: Loop): Operator {
    return this.#operator(node, { ...this.#top, loop });
  }

  /** A node's rows: where its sink holds them, if it has one that can, or else as they come. */
  *heldOrStreamed(node: Relation, budget: Budget): Generator<Chunk, HeldRows | Iterable<Chunk>> {
    if (!isSinkNode(node)) return this.run(node);
    const account = budget.account();
    const sink = yield* this.#filled(node, sinkMakerOf(node), this.run(node.input), account);
    if (!sink.result) return closingAfter(sink.finish(), account);
    // Its work is done by the time that it gives a row.
    for (const chunk of sink.finish()) {
      if (chunk.count > 0) break;
      yield chunk;
    }
    return sink.result();
  }

  #operator(node: Relation, scope: Scope): Operator {
    if (!scope.loop) return () => this.run(node);
    if (this.#varies(node)) return this.#make(node, scope);
    const held = scope.loop.once((account) => this.#held(node, account));
    return () => held().chunks();
  }

  *#held(node: Relation, account: Budget): Generator<Chunk, HeldRows> {
    const list = new ChunkList(fieldsOf(node), account);
    yield* list.addAll(this.run(node));
    return list;
  }

  /** Whether its rows can differ from one run of a loop to the next. No scan's can. */
  #varies(node: Relation): boolean {
    return outerColumns(node).size > 0 || roundsRead(node).length > 0 || this.#isFed(node);
  }

  #isFed(node: Relation): boolean {
    return this.inlet !== undefined && contains(node, this.inlet.node);
  }

  #make(node: Relation, scope: Scope): Operator {
    if (node === this.inlet?.node) return this.inlet.rows;
    const { budget } = scope;
    const outer = (): Chunk => new Chunk(1, outerParts(scope, 1));
    const inputOf = (input: Relation): Operator =>
      withOuterRows(node, this.#operator(input, scope), scope);
    switch (node.kind) {
      case 'scan':
        return () => this.#scan(node, budget);
      case 'values':
        return valuesOperator(node, outer, budget);
      case 'series':
        return seriesOperator(node, outer, budget);
      case 'filter': {
        const [input, selector] = [inputOf(node.input), Selector.of(node.condition)];
        return selector ? () => selector.filter(input()) : input;
      }
      case 'project':
        return eachChunk(inputOf(node.input), [computer(node.outputs, budget)]);
      case 'expand':
        return eachChunk(inputOf(node.input), variantsOf(node, budget));
      case 'join':
        return node.lateral ? this.#lateralJoin(node, scope) : this.#hashJoin(node, scope);
      case 'union': {
        const inputs = node.inputs.map((input) =>
          renamed(this.#operator(input, scope), renamer(fieldsOf(input), node.fields)),
        );
        return function* () {
          for (const input of inputs) yield* input();
        };
      }
      case 'recursion':
        return this.#recursion(node, scope);
      case 'working': {
        const last = scope.lastRounds.get(node.id) as LastRound;
        const rows = (): ChunkList => last.rows as ChunkList;
        let rename: ReturnType<typeof renamer> | undefined;
        return renamed(
          () => rows().chunks(),
          (chunk) => (rename ??= renamer(rows().fields, node.fields))(chunk),
        );
      }
      default: {
        const input = inputOf(node.input);
        if (isSinkNode(node)) return this.#sink(node, input, budget);
        return () => limited(input(), node);
      }
    }
  }

  #scan(node: Scan, { chunkRows }: Budget): Iterable<Chunk> {
    const filters = this.#keyFilters.get(node) ?? [];
    return this.driver.pages(this.scans.indexOf(node), function* (page) {
      const whole = pageChunk(node, page);
      for (let start = 0; start < whole.count; start += chunkRows) {
        yield passFilters(whole.slice(start, Math.min(whole.count, start + chunkRows)), filters);
      }
    });
  }

  #sink(node: SinkNode, input: Operator, budget: Budget): Operator {
    const makeSink = sinkMakerOf(node);
    const fill = (account: Budget): Generator<Chunk, Sink> =>
      this.#filled(node, makeSink, input(), account);
    return function* () {
      const account = budget.account();
      try {
        yield* (yield* fill(account)).finish();
      } finally {
        account.close();
      }
    };
  }

  /** If memory runs out, the sink is dropped and the rest of its input is only counted. */
  *#filled(
    node: SinkNode,
    makeSink: SinkMaker,
    chunks: Iterable<Chunk>,
    account: Budget,
  ): Generator<Chunk, Sink> {
    let sink: Sink | undefined = makeSink(account);
    let count = 0;
    for (const chunk of chunks) {
      count += chunk.count;
      try {
        if (chunk.count > 0) sink?.add(chunk);
      } catch (error) {
        if (!(error instanceof OverBudget)) throw error;
        sink = undefined;
        account.close();
      }
      if (!sink && count > MOST_ROWS_COUNTED) throw new OverBudget();
      yield PAUSE;
    }
    this.rowsInto.set(node, count);
    if (!sink) throw new OverBudget();
    return sink;
  }

  #hashJoin(node: Join, scope: Scope): Operator {
    const { loop, budget } = scope;
    // In a loop both sides are at hand, so the one that does not vary is indexed, once.
    const fixed = loop && (['left', 'right'] as const).find((side) => !this.#varies(node[side]));
    const held = fixed ?? node.held;
    const other = held === 'left' ? 'right' : 'left';
    const isOnce = fixed !== undefined && !keysReadOuterRows(node, fixed);
    const join = new HashJoin(node, held, this.#newId, budget);
    const hold = (chunks: Iterable<Chunk>, account: Budget): Generator<Chunk, HeldSide> =>
      this.#holdAndFilter(join.hold(chunks, account), isOnce || !loop ? node[other] : undefined);
    const sideOf = (side: 'left' | 'right'): Operator =>
      withOuterRows(node, this.#operator(node[side], scope), scope);

    // The side that the rewrites chose to hold is scanned first, whichever is indexed.
    const early = held === node.held ? undefined : sideOf(other);
    if (loop && isOnce) {
      const side = loop.once((account) => hold(this.run(node[held]), account));
      const streamed = early ?? sideOf(other);
      const inlet = this.#isFed(node) ? this.inlet : undefined;
      return () => join.probe(side, streamed(), inlet?.continues());
    }
    const heldRows = sideOf(held);
    const streamed = early ?? sideOf(other);
    return function* () {
      const account = budget.account();
      try {
        const side = yield* deferringErrors(hold(heldRows(), account));
        yield* join.probe(side, streamed());
      } finally {
        account.close();
      }
    };
  }

  /** The keys of a held side then filter the scans that its join's other side has yet to make. */
  *#holdAndFilter(
    holding: Generator<Chunk, HeldSide>,
    streamed: Relation | undefined,
  ): Generator<Chunk, HeldSide> {
    const side = yield* holding;
    for (const [streamedId, test] of side.keyTests) {
      for (const { scan, id, isGrouped, isJoined } of streamed
        ? originsOf(streamed, streamedId)
        : []) {
        // Hashing early is the join's own work done twice, unless it saves other work between.
        if (!(test instanceof KeyBitmap || isGrouped || isJoined)) continue;
        this.#keyFilters.get(scan)?.push(new KeyFilter(id, test, isGrouped));
      }
    }
    return side;
  }

  #lateralJoin(node: Join, scope: Scope): Operator {
    const loop = scope.loop ?? new Loop(scope.budget);
    const read = outerColumns(node.right);
    const outerRow = new ColumnStore(
      fieldsOf(node.left).filter(({ id }) => read.has(id)),
      scope.budget,
    );
    const inner = { ...scope, loop, outerRows: [...scope.outerRows, outerRow] };
    const right = this.#operator(node.right, inner);
    const left = withOuterRows(node, this.#operator(node.left, scope), scope);
    const joined = lateralJoin(node, left, right, outerRow);
    return function* () {
      if (!scope.loop) yield* loop.prepare();
      yield* joined();
    };
  }

  #recursion(node: Recursion, scope: Scope): Operator {
    const loop = scope.loop ?? new Loop(scope.budget);
    const last: LastRound = {};
    const seed = this.#operator(node.seed, scope);
    const lastRounds = new Map([...scope.lastRounds, [node.id, last]]);
    const step = this.#operator(node.step, { ...scope, loop, lastRounds });
    const prepare = (): Iterable<Chunk> => (scope.loop ? [] : loop.prepare());
    return recursionOperator(node, { seed, prepare, step }, last, scope.budget);
  }
}

function keysReadOuterRows(join: Join, side: 'left' | 'right'): boolean {
  const { test } = join.mark ?? {};
  const keys = test && !('kind' in test) ? [...join.keys, test] : join.keys;
  const outer = outerColumns(join);
  return [...columnsRead(keys.map((key) => key[side]))].some((id) => outer.has(id));
}

function outerParts({ outerRows }: Scope, count: number): Part[] {
  return outerRows.map(({ source }) => ({ source, rows: rowZero(count) }));
}

/** Adds the columns of enclosing queries to a node's input, if the node reads any. */
function withOuterRows(node: Relation, input: Operator, scope: Scope): Operator {
  if (scope.outerRows.length === 0) return input;
  const outer = outerColumns(node);
  if (![...columnsRead(expressionsOf(node))].some((id) => outer.has(id))) return input;
  return renamed(input, (chunk) =>
    chunk.count === 0
      ? chunk
      : new Chunk(chunk.count, [...outerParts(scope, chunk.count), ...chunk.parts]),
  );
}

function renamed(input: Operator, change: (chunk: Chunk) => Chunk): Operator {
  return function* () {
    for (const chunk of input()) yield change(chunk);
  };
}

/** Gives what each of the steps makes of each chunk. */
function eachChunk(input: Operator, steps: ((chunk: Chunk) => Iterable<Chunk>)[]): Operator {
  return function* () {
    for (const chunk of input()) {
      if (chunk.count === 0) yield chunk;
      else for (const step of steps) yield* step(chunk);
    }
  };
}

function variantsOf({ fields, variants }: Expand, budget: Budget): ReturnType<typeof computer>[] {
  return variants.map((values) =>
    computer(
      fields.map((field, index) => ({ ...field, value: values[index] })),
      budget,
    ),
  );
}

/** OFFSET and LIMIT. Rows past the limit are never asked for, so their errors are never raised. */
function* limited(chunks: Iterable<Chunk>, { offset, limit }: Sort): Generator<Chunk> {
  if (limit === 0) return;
  let seen = 0;
  for (const chunk of chunks) {
    const start = Math.max(0, offset - seen);
    const end = Math.min(chunk.count, offset + limit - seen);
    yield start < end ? chunk.slice(start, end) : PAUSE;
    seen += chunk.count;
    if (seen >= offset + limit) return;
  }
}

function* closingAfter(chunks: Iterable<Chunk>, account: Budget): Generator<Chunk> {
  yield* chunks;
  account.close();
}
