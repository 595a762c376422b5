/** Takes out of a subquery all that reads the outer row, so that the rest is computed only once. */
import { column, constant, type Aggregate, type Typed } from '../typed.js';
import { storedType } from '../builtins/builtin.js';
import { fieldsOf, type Aggregation, type Computed, type Join } from '../relation.js';
import type { Relation, Sort, Window } from '../relation.js';
import { bothWays, canInline, conditionOf, equality, equalityOf, filtered } from './terms.js';
import { readsOnly, termsOf } from './terms.js';
import {
  columnFor,
  expressionsOf,
  idsOf,
  inlined,
  mapExpressions,
  outerColumns,
} from '../traverse.js';
import { overlaps, readsAny, type Ids, type NewId } from '../traverse.js';

/** For one outer row, the subquery gives `values` for each row of `relation` that passes `terms`. */
export interface Lifted {
  relation: Relation;
  terms: Typed[];
  /** The subquery's columns by id, where they are not simply those of `relation`. */
  values: ReadonlyMap<number, Typed>;
  /** The subquery aggregates with no GROUP BY, so it gives a row even where none passes `terms`. */
  total?: {
    /** Terms that this one row must pass. */
    having: Typed[];
    /** Aggregates of the rows that pass, if `relation` could not be grouped beforehand. */
    pending?: Computed<Aggregate>[];
  };
}

export class Lifter {
  constructor(
    private readonly outer: Ids,
    private readonly newId: NewId,
  ) {}

  isCorrelated(relation: Relation): boolean {
    return overlaps(outerColumns(relation), this.outer);
  }

  /** Undefined if the subquery has to be evaluated for each outer row. */
  lift(relation: Relation): Lifted | undefined {
    if (!this.isCorrelated(relation)) return { relation, terms: [], values: new Map() };
    if (relation.kind === 'join') return this.#join(relation);
    const input = 'input' in relation ? this.lift(relation.input) : undefined;
    if (!input || !expressionsOf(relation).every((part) => canInline(part, input.values))) {
      return undefined;
    }
    if (relation.kind === 'project') return withOutputs(input, relation.outputs);
    if (relation.kind === 'filter') {
      const terms = termsOf(inlined(relation.condition, input.values));
      if (!input.total) return { ...input, terms: [...input.terms, ...terms] };
      return { ...input, total: { ...input.total, having: [...input.total.having, ...terms] } };
    }
    if (input.total) return undefined;
    if (relation.kind === 'aggregate') return this.#aggregate(relation, input);
    if (relation.kind === 'sort' || relation.kind === 'window') {
      return this.#partitioned(relation, input);
    }
    return undefined;
  }

  #join(join: Join): Lifted | undefined {
    if (join.lateral || join.type === 'full') return undefined;
    if (join.type !== 'inner' && this.isCorrelated(join.right)) return undefined;
    const [left, right] = [this.lift(join.left), this.lift(join.right)];
    if (!left || !right || left.total || right.total) return undefined;
    const values = new Map([...left.values, ...right.values]);
    if (!expressionsOf(join).every((part) => canInline(part, values))) return undefined;
    const sides = { ...join, left: left.relation, right: right.relation };
    const relation = mapExpressions(sides, (part) => inlined(part, values)) as Join;
    const terms = [...left.terms, ...right.terms];
    if (join.type !== 'inner') {
      return this.isCorrelated(relation) ? undefined : { relation, terms, values };
    }
    terms.push(...termsOf(relation.condition));
    return { relation: { ...relation, condition: conditionOf([]) }, terms, values };
  }

  #aggregate(node: Aggregation, input: Lifted): Lifted | undefined {
    const isTotal = node.keys.length === 0;
    if (!isTotal && node.certainGroups.length > 0) return undefined;
    const own = mapExpressions(node, (part) => inlined(part, input.values)) as Aggregation;
    const groups = this.#readsOuter(own) ? undefined : this.#groups(input);
    if (!groups) {
      if (!isTotal) return undefined;
      return { ...input, values: new Map(), total: { having: [], pending: own.aggregates } };
    }
    const keys = [...own.keys, ...groups.keys];
    const certainGroups = keys.length === 0 ? [[]] : [];
    const relation = { ...own, input: groups.relation, keys, certainGroups };
    if (!isTotal) return { relation, terms: groups.terms, values: new Map() };

    // Where there is no group, the join gives NULL, which is right for all but the counts.
    const values = new Map<number, Typed>();
    const aggregates = own.aggregates.map((aggregate) => {
      if (!['count', 'regr_count'].includes(aggregate.value.name)) return aggregate;
      const count = { ...aggregate, id: this.newId() };
      const args = [columnFor(count), constant('integer', 0)];
      values.set(aggregate.id, { kind: 'coalesce', type: 'integer', args });
      return count;
    });
    const total = { having: [] };
    return { relation: { ...relation, aggregates }, terms: groups.terms, values, total };
  }

  #partitioned(node: Sort | Window, input: Lifted): Lifted | undefined {
    const groups = this.#groups(input);
    if (!groups || this.#readsOuter(node)) return undefined;
    const outputs = fieldsOf(node.input).map(({ id, type }) => ({
      id,
      type,
      value: input.values.get(id) ?? column(type, id),
    }));
    if (outputs.some(({ value }) => readsAny(value, this.outer))) return undefined;
    const relation: Relation = {
      ...node,
      input: { kind: 'project', input: groups.relation, outputs: [...outputs, ...groups.keys] },
      partition: [...groups.keys.map(columnFor), ...node.partition],
    };
    if (node.kind === 'window' || node.partition.length === 0) {
      return { relation, terms: groups.terms, values: new Map() };
    }
    // DISTINCT ON keeps its order only while its expressions lead the keys.
    const leading = groups.keys.map((key) => ({
      value: columnFor(key),
      descending: false,
      nullsFirst: false,
    }));
    const keys = [...leading, ...node.keys];
    return { relation: { ...(relation as Sort), keys }, terms: groups.terms, values: new Map() };
  }

  #readsOuter(node: Relation): boolean {
    return expressionsOf(node).some((part) => readsAny(part, this.outer));
  }

  /**
   * If the outer row picks its rows by equalities alone, they are one group of `relation` by `keys`,
   * and `terms` say which.
   */
  #groups(input: Lifted): { relation: Relation; keys: Computed[]; terms: Typed[] } | undefined {
    const inner = idsOf(input.relation);
    const local: Typed[] = [];
    const keys: Computed[] = [];
    const terms: Typed[] = [];
    for (const term of input.terms) {
      if (!readsAny(term, this.outer)) local.push(term);
      else if (!readsAny(term, inner)) terms.push(term);
      else {
        const sides = equalityOf(term);
        const pair = (sides ? bothWays(sides) : []).find(
          ({ left, right }) => !readsAny(left, inner) && readsOnly(right, inner, this.outer),
        );
        if (!pair) return undefined;
        const key = { id: this.newId(), type: storedType(pair.right.type), value: pair.right };
        keys.push(key);
        terms.push(equality({ ...pair, right: column(pair.right.type, key.id) }));
      }
    }
    return { relation: filtered(input.relation, local), keys, terms };
  }
}

/** The same, after a projection. */
export function withOutputs(input: Lifted, outputs: readonly Computed[]): Lifted {
  const values = outputs.map(({ id, value }) => [id, inlined(value, input.values)] as const);
  return { ...input, values: new Map(values) };
}
