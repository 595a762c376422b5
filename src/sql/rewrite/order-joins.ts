/**
 * Orders each group of adjacent inner, semi and anti joins, from public sizes and the join graph alone.
 *
 * The inputs form a tree, rooted at the largest, in which each hangs from its largest neighbour.
 * An input is joined with the subtrees below it, smallest first. Where joins follow foreign keys,
 * no result then has more rows than the input at its top, and the largest table is never held.
 */
import { columnsOf, type Typed } from '../typed.js';
import type { Join, Relation } from '../relation.js';
import { withHeldSide, withKeys } from './join-keys.js';
import { compareSizes, estimator, type Size, type SizeOf } from './sizes.js';
import { equalityOf, exact, filtered, guardedTerms, joined, keyOf, lenient } from './terms.js';
import { conditionOf, termsOf } from './terms.js';
import { idsOf, mapInputs, readsAny, type Ids } from '../traverse.js';

type Estimate = (relation: Relation) => Size;

/** Joins that may be done in any order. */
interface JoinGraph {
  inputs: Relation[];
  /** In the order in which they were tested. */
  terms: Typed[];
  /** Semi and anti joins, whose left sides are to be chosen. */
  tests: Join[];
}

interface Branch {
  /** An index into the graph's inputs. */
  input: number;
  children: Branch[];
}

export function orderJoins(root: Relation, sizeOf: SizeOf): Relation {
  const estimate = estimator(sizeOf);
  const order = (relation: Relation): Relation => {
    if (!isReorderable(relation)) {
      const node = mapInputs(relation, order);
      return node.kind === 'join' ? withHeldSide(withKeys(node), estimate) : node;
    }
    const graph: JoinGraph = { inputs: [], terms: [], tests: [] };
    gather(relation, graph, order);
    return new JoinOrder(graph, estimate).build();
  };
  return order(root);
}

function isReorderable(relation: Relation): boolean {
  if (relation.kind === 'filter') return isReorderable(relation.input);
  if (relation.kind !== 'join' || relation.lateral) return false;
  return relation.type === 'inner' || relation.type === 'semi' || relation.type === 'anti';
}

function gather(relation: Relation, graph: JoinGraph, order: (input: Relation) => Relation): void {
  if (!isReorderable(relation)) {
    graph.inputs.push(order(relation));
  } else if (relation.kind === 'filter') {
    gather(relation.input, graph, order);
    graph.terms.push(...termsOf(relation.condition));
  } else if (relation.kind === 'join') {
    gather(relation.left, graph, order);
    if (relation.type === 'inner') {
      gather(relation.right, graph, order);
      graph.terms.push(...termsOf(relation.condition));
    } else {
      graph.tests.push({ ...relation, right: order(relation.right) });
    }
  }
}

/** The columns that come from aggregates. Many rows can share a `min(cost)`, so it is a poor key. */
function measuresOf(relation: Relation): number[] {
  if (relation.kind === 'aggregate') return relation.aggregates.map(({ id }) => id);
  if (!('input' in relation)) return [];
  const below = new Set(measuresOf(relation.input));
  if (relation.kind !== 'project') return [...below];
  return relation.outputs.flatMap(({ id, value }) => (readsAny(value, below) ? [id] : []));
}

class JoinOrder {
  readonly #inputOf = new Map<number, number>();
  readonly #measures: Ids;
  readonly #guarded: Set<Typed>;
  /** What has yet to be placed, with the inputs that it reads. */
  readonly #terms: Map<Typed, number[]>;
  readonly #tests: Map<Join, number[]>;
  /** Terms that are tested after all the joins. */
  readonly #late = new Set<Typed>();

  constructor(
    private readonly graph: JoinGraph,
    private readonly estimate: Estimate,
  ) {
    graph.inputs.forEach((input, at) => idsOf(input).forEach((id) => this.#inputOf.set(id, at)));
    this.#measures = new Set(graph.inputs.flatMap(measuresOf));
    this.#guarded = guardedTerms(graph.terms);
    // Lenient copies are made anew, for the new order.
    const originals = new Set(graph.terms);
    const terms = graph.terms.filter((term) => exact(term) === term || !originals.has(exact(term)));
    this.#terms = new Map(terms.map((term) => [term, this.#inputsRead(term)]));
    this.#tests = new Map(graph.tests.map((test) => [test, this.#inputsRead(test.condition)]));
  }

  build(): Relation {
    // A term of one input is here only if it may fail, and that input has its lenient copy.
    for (const [term, read] of this.#terms) {
      if (read.length > 1) continue;
      this.#late.add(term);
      this.#terms.delete(term);
    }
    const { relation } = this.#join(this.#tree(), true);
    const late = this.graph.terms.filter((term) => this.#late.has(term));
    if (relation.kind !== 'join' || relation.type !== 'inner') return filtered(relation, late);
    const early = termsOf(relation.condition).filter((term) => !this.#late.has(exact(term)));
    return { ...relation, condition: conditionOf([...early, ...late]) };
  }

  #inputsRead(expression: Typed): number[] {
    return [...new Set(columnsOf([expression]).flatMap((id) => this.#inputOf.get(id) ?? []))];
  }

  /** Grows the tree along keys while it can, then along other terms, and last by cross joins. */
  #tree(): Branch {
    const { inputs } = this.graph;
    const bySize = [...inputs.keys()].sort((a, b) =>
      compareSizes(this.estimate(inputs[b]), this.estimate(inputs[a])),
    );
    const byKey = inputs.map(() => new Set<number>());
    const byTerm = inputs.map(() => new Set<number>());
    for (const [term, read] of this.#terms) {
      const neighbours = this.#isKeyOfTwo(term) ? byKey : byTerm;
      for (const a of read) for (const b of read) neighbours[a].add(b);
    }
    const root: Branch = { input: bySize[0], children: [] };
    const branches = new Map([[root.input, root]]);
    while (branches.size < inputs.length) {
      const outside = bySize.filter((input) => !branches.has(input));
      const edge = (neighbours: Set<number>[]): [number, number] | undefined => {
        for (const parent of bySize.filter((input) => branches.has(input))) {
          const child = outside.find((input) => neighbours[parent].has(input));
          if (child !== undefined) return [parent, child];
        }
        return undefined;
      };
      const keyed = edge(byKey);
      const [parent, child] = keyed ?? edge(byTerm) ?? [root.input, outside[0]];
      const branch: Branch = { input: child, children: [] };
      branches.set(child, branch);
      // Those with keys come largest first and are joined smallest first, before any without.
      if (keyed) branches.get(parent)!.children.unshift(branch);
      else branches.get(parent)!.children.push(branch);
    }
    return root;
  }

  #isKeyOfTwo(term: Typed): boolean {
    const key = equalityOf(term);
    const identifies = (side: Typed): boolean =>
      this.#inputsRead(side).length === 1 && !readsAny(side, this.#measures);
    return key !== undefined && identifies(key.left) && identifies(key.right);
  }

  #join(
    { input, children }: Branch,
    isRoot: boolean,
  ): { relation: Relation; covered: Set<number> } {
    const covered = new Set([input]);
    const isCovered = (read: number[]): boolean => read.every((at) => covered.has(at));
    let relation = this.graph.inputs[input];
    const test = (now: (test: Join) => boolean): void => {
      for (const [join, read] of this.#tests) {
        if (!isCovered(read) || (read.length === 0 && !isRoot) || !now(join)) continue;
        this.#tests.delete(join);
        relation = this.#finished({ ...join, left: relation });
      }
    };
    // A smaller subquery is held, and thins the input at once. For a larger one the input is held,
    // so the joins thin it first.
    test(({ right }) => compareSizes(this.estimate(right), this.estimate(relation)) < 0);
    for (const child of children) {
      const below = this.#join(child, false);
      below.covered.forEach((at) => covered.add(at));
      const terms = this.#take(isCovered, relation, below.relation);
      relation = this.#finished(joined('inner', relation, below.relation, terms));
    }
    test(() => true);
    return { relation, covered };
  }

  /** The terms for a join. One that may fail is lenient there, unless it is a key. */
  #take(isCovered: (read: number[]) => boolean, left: Relation, right: Relation): Typed[] {
    const [leftIds, rightIds] = [idsOf(left), idsOf(right)];
    const terms = [...this.#terms].flatMap(([term, read]) => (isCovered(read) ? [term] : []));
    for (const term of terms) this.#terms.delete(term);
    return terms.map((term) => {
      if (!this.#guarded.has(term) || keyOf(term, leftIds, rightIds)) return term;
      this.#late.add(term);
      return lenient(term);
    });
  }

  #finished(join: Join): Join {
    return withHeldSide(withKeys(join), this.estimate);
  }
}
