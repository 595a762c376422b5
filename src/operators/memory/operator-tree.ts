/** Turns a relation into operators that run in memory. They read their scans in `scansOf` order. */
import { fieldsOf, inputsOf, scansOf } from '../../sql/relation.js';
import type { Join, Recursion, Relation, Scan } from '../../sql/relation.js';
import { expressionsOf, outerColumns, unusedIds } from '../../sql/traverse.js';
import { briefSlicer } from '../expressions/brief-slices.js';
import type { Budget } from '../budget.js';
import { ChunkList } from '../columns/chunk-list.js';
import { Chunk, type HeldChunks, type Operator } from '../columns/chunk.js';
import { ColumnStore } from '../columns/column-store.js';
import { computer } from '../expressions/compute.js';
import { Selector } from '../expressions/filter.js';
import { HashJoin, type HeldSide } from '../join/hash-join.js';
import { lateralJoin } from '../join/lateral-join.js';
import type { Driver } from './driver.js';
import { KeyFilters } from './key-filters.js';
import { deferringErrors, Loop } from './loop.js';
import { recursionOperator, roundsRead, type LastRound } from './recursion.js';
import { pageChunk } from './scan.js';
import { keysReadOuterRows, outerParts, withOuterRows, type Scope } from './scope.js';
import { isSinkNode, Sinks } from './sinks.js';
import { seriesOperator, valuesOperator } from './sources.js';
import { eachChunk, offsetAndLimit, mapped, renamer, variantsOf } from './steps.js';

/** A node whose rows come from outside, any number of times. */
export interface Inlet {
  node: Relation;
  rows: Operator;
  /** Whether this execution goes on from the last, so that held rows keep the partners that they met. */
  continues(): boolean;
}

function contains(node: Relation, part: Relation): boolean {
  return node === part || inputsOf(node).some((input) => contains(input, part));
}

/** The input of a node, cut small if the node's expressions may be slow. */
function inSlices(node: Relation, input: Operator): Operator {
  const sliced = briefSlicer(expressionsOf(node));
  return () => sliced(input());
}

export class OperatorTree {
  /** In the order in which their pages must come. */
  readonly scans: Scan[];
  readonly sinks = new Sinks();
  readonly #keyFilters = new KeyFilters();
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
    this.#newId = unusedIds(root);
    this.#top = { budget, outerRows: [], lastRounds: new Map() };
  }

  /** Executes a node once. Its operators are made when it starts, and are garbage when it ends. */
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

  #operator(node: Relation, scope: Scope): Operator {
    if (!scope.loop) return () => this.run(node);
    if (this.#varies(node)) return this.#make(node, scope);
    const held = scope.loop.once((account) => this.#held(node, account));
    return () => held().chunks();
  }

  *#held(node: Relation, account: Budget): Generator<Chunk, HeldChunks> {
    const list = new ChunkList(fieldsOf(node), account);
    yield* list.addAll(this.run(node));
    return list;
  }

  /** Whether its rows can differ from one iteration of a loop to the next. No scan's can. */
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
        return eachChunk(inSlices(node, inputOf(node.input)), [computer(node.outputs, budget)]);
      case 'expand':
        return eachChunk(inputOf(node.input), variantsOf(node, budget));
      case 'join':
        return node.lateral ? this.#lateralJoin(node, scope) : this.#hashJoin(node, scope);
      case 'union': {
        const inputs = node.inputs.map((input) =>
          mapped(this.#operator(input, scope), renamer(fieldsOf(input), node.fields)),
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
        return mapped(
          () => rows().chunks(),
          (chunk) => (rename ??= renamer(rows().fields, node.fields))(chunk),
        );
      }
      default: {
        const input = inputOf(node.input);
        if (isSinkNode(node)) return this.sinks.operator(node, inSlices(node, input), budget);
        return () => offsetAndLimit(input(), node);
      }
    }
  }

  #scan(node: Scan, { chunkRows }: Budget): Iterable<Chunk> {
    const filter = this.#keyFilters.take(node);
    return this.driver.pages(this.scans.indexOf(node), function* (page) {
      const whole = pageChunk(node, page);
      for (let start = 0; start < whole.count; start += chunkRows) {
        yield filter(whole.slice(start, Math.min(whole.count, start + chunkRows)));
      }
    });
  }

  #hashJoin(node: Join, scope: Scope): Operator {
    const { loop, budget } = scope;
    // In a loop both sides are at hand, so the one that does not vary is indexed, once.
    const fixed = loop && (['left', 'right'] as const).find((side) => !this.#varies(node[side]));
    const held = fixed ?? node.held;
    const other = held === 'left' ? 'right' : 'left';
    const isOnce = fixed !== undefined && !keysReadOuterRows(node, fixed);
    const join = new HashJoin(node, held, this.#newId, budget);
    const filters = isOnce || !loop ? this.#keyFilters : undefined;
    function* hold(chunks: Iterable<Chunk>, account: Budget): Generator<Chunk, HeldSide> {
      const side = yield* join.hold(chunks, account);
      filters?.add(side, node[other]);
      return side;
    }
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
    const joined = lateralJoin(node, left, right, outerRow, scope.budget);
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
