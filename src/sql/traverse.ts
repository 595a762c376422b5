/** Walks and rebuilds relations. */
import { column, columnsOf, substitute, type Aggregate, type Typed } from './typed.js';
import { storedType } from './builtins/builtin.js';
import { fieldsOf, inputsOf } from './relation.js';
import type { Computed, Field, Join, JoinKey, Project, Relation, SortKey } from './relation.js';

/** The ids of some columns. */
export type Ids = ReadonlySet<number>;

export function idsOf(relation: Relation): Ids {
  return new Set(fieldsOf(relation).map(({ id }) => id));
}

export function readsAny(expression: Typed, ids: Ids): boolean {
  if (expression.kind === 'column') return ids.has(expression.index);
  return expression.args.some((arg) => readsAny(arg, ids));
}

/** The expression with these values in place of their columns. */
export function inlined(expression: Typed, values: ReadonlyMap<number, Typed>): Typed {
  return substitute(expression, (part) =>
    part.kind === 'column' ? (values.get(part.index) ?? part) : undefined,
  );
}

export function valuesOf(outputs: readonly Computed[]): Map<number, Typed> {
  return new Map(outputs.map(({ id, value }) => [id, value]));
}

export function columnFor({ id, type }: Field): Typed {
  return column(type, id);
}

function passedOn({ id, type }: Field): Computed {
  return { id, type, value: column(type, id) };
}

/** These columns of the input, and then some new ones. */
export function project(
  input: Relation,
  kept: readonly Field[],
  added: readonly Computed[] = [],
): Project {
  return { kind: 'project', input, outputs: [...kept.map(passedOn), ...added] };
}

/** `min` or `max`, which take any type. */
export function extremeOf(id: number, name: 'min' | 'max', value: Typed): Computed<Aggregate> {
  const { type } = value;
  const traits = { distinct: false, isApproximate: false, order: [] };
  const aggregate: Aggregate = { kind: 'aggregate', type, name, args: [value], ...traits };
  return { id, type: storedType(type), value: aggregate };
}

export function mapInputs(relation: Relation, map: (input: Relation) => Relation): Relation {
  if (relation.kind === 'join') {
    return { ...relation, left: map(relation.left), right: map(relation.right) };
  }
  if (relation.kind === 'union') {
    return { ...relation, inputs: relation.inputs.map((input) => map(input)) };
  }
  if (relation.kind === 'recursion') {
    return { ...relation, seed: map(relation.seed), step: map(relation.step) };
  }
  return 'input' in relation ? { ...relation, input: map(relation.input) } : relation;
}

/** Maps the node's own expressions, and not those of its inputs. An aggregate stays an aggregate. */
export function mapExpressions(relation: Relation, map: (expression: Typed) => Typed): Relation {
  const all = (expressions: Typed[]): Typed[] => expressions.map((expression) => map(expression));
  const valued = <T extends Computed | SortKey>(items: T[]): T[] =>
    items.map((item) => ({ ...item, value: map(item.value) }));
  switch (relation.kind) {
    case 'scan':
    case 'union':
    case 'recursion':
    case 'working':
      return relation;
    case 'values':
      return { ...relation, rows: relation.rows.map(all) };
    case 'series': {
      const [start, stop, step] = all([relation.start, relation.stop, relation.step]);
      return { ...relation, start, stop, step };
    }
    case 'filter':
      return { ...relation, condition: map(relation.condition) };
    case 'project':
      return { ...relation, outputs: valued(relation.outputs) };
    case 'join':
      return mapJoinExpressions(relation, map);
    case 'aggregate':
      return { ...relation, keys: valued(relation.keys), aggregates: valued(relation.aggregates) };
    case 'expand':
      return { ...relation, variants: relation.variants.map(all) };
    case 'window': {
      const { partition, order, calls } = relation;
      return { ...relation, partition: all(partition), order: valued(order), calls: valued(calls) };
    }
    case 'sort':
      return { ...relation, keys: valued(relation.keys), partition: all(relation.partition) };
  }
}

function mapJoinExpressions(join: Join, map: (expression: Typed) => Typed): Join {
  const mapKey = (key: JoinKey): JoinKey => ({
    ...key,
    left: map(key.left),
    right: map(key.right),
  });
  const mapped = { ...join, keys: join.keys.map(mapKey), condition: map(join.condition) };
  if (!join.mark?.test) return mapped;
  const { field, test } = join.mark;
  return { ...mapped, mark: { field, test: 'kind' in test ? map(test) : mapKey(test) } };
}

/** `substitute`, on every expression of a relation and of its inputs. */
export function substituteWithin(
  relation: Relation,
  replacement: (part: Typed) => Typed | undefined,
): Relation {
  const below = mapInputs(relation, (input) => substituteWithin(input, replacement));
  return mapExpressions(below, (expression) => substitute(expression, replacement));
}

export function expressionsOf(relation: Relation): Typed[] {
  const found: Typed[] = [];
  mapExpressions(relation, (expression) => {
    found.push(expression);
    return expression;
  });
  return found;
}

export function subqueriesIn(expression: Typed): Relation[] {
  const own = expression.kind === 'subquery' ? [expression.relation] : [];
  return [...own, ...expression.args.flatMap(subqueriesIn)];
}

export function hasSubquery(expression: Typed): boolean {
  return expression.kind === 'subquery' || expression.args.some(hasSubquery);
}

/** The columns that the expressions read, also from within their subqueries. */
export function columnsRead(expressions: readonly Typed[]): Ids {
  const read = new Set(columnsOf(expressions));
  for (const subquery of expressions.flatMap(subqueriesIn)) {
    for (const id of idsOf(subquery)) read.delete(id);
    for (const id of outerColumns(subquery)) read.add(id);
  }
  return read;
}

const OUTER_COLUMNS = new WeakMap<Relation, Ids>();

/** The columns of enclosing queries that a relation reads. */
export function outerColumns(relation: Relation): Ids {
  const known = OUTER_COLUMNS.get(relation);
  if (known) return known;
  const inputs = inputsOf(relation);
  const read = new Set(columnsRead(expressionsOf(relation)));
  for (const input of inputs) for (const id of outerColumns(input)) read.add(id);
  if (read.size > 0) for (const input of inputs) for (const id of idsOf(input)) read.delete(id);
  OUTER_COLUMNS.set(relation, read);
  return read;
}

export function overlaps(a: Iterable<number>, b: Ids): boolean {
  return [...a].some((id) => b.has(id));
}

/** Gives a new column its id. */
export type NewId = () => number;

export function unusedIds(root: Relation): NewId {
  let last = -1;
  const visit = (relation: Relation): void => {
    for (const { id } of fieldsOf(relation)) last = Math.max(last, id);
    inputsOf(relation).forEach(visit);
    expressionsOf(relation).flatMap(subqueriesIn).forEach(visit);
  };
  visit(root);
  return () => ++last;
}
