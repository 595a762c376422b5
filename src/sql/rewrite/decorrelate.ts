/**
 * Turns lateral joins into plain ones wherever it can.
 *
 * - Filters that read the outer row become the join's condition.
 * - Below a grouping, a window or a LIMIT, equalities with the outer row become keys or a partition.
 * - Any other aggregate numbers the outer rows, joins, and groups by that number.
 */
import { constant, isFixed, type Aggregate, type Typed, type WindowCall } from '../typed.js';
import { fieldsOf, type Computed, type Field, type Join, type Relation } from '../relation.js';
import { Lifter, withOutputs, type Lifted } from './lift.js';
import { canInline, conditionOf, filtered, isTrue, joined, not, onlyWhere } from './terms.js';
import { termsBefore, termsOf } from './terms.js';
import {
  columnFor,
  expressionsOf,
  idsOf,
  inlined,
  mapExpressions,
  mapInputs,
} from '../traverse.js';
import { extremeOf, project, type Ids, type NewId } from '../traverse.js';

export function decorrelate(root: Relation, newId: NewId): Relation {
  const relation = mapInputs(root, (input) => decorrelate(input, newId));
  if (relation.kind !== 'join' || !relation.lateral) return relation;
  const join = { ...relation, lateral: false };
  const lifter = new Lifter(idsOf(join.left), newId);
  if (!lifter.isCorrelated(join.right)) return uncorrelated(join, newId);
  const lifted = lifter.lift(join.right);
  if (!lifted || !expressionsOf(join).every((part) => canInline(part, lifted.values))) {
    return relation;
  }
  return lifted.total ? joinTotal(join, lifted, newId) : joinRows(join, lifted, newId);
}

function uncorrelated(join: Join, newId: NewId): Relation {
  const { type, right, condition } = join;
  if (type !== 'single') return join;
  if (termsOf(condition).length === 0) return isOneRow(right) ? { ...join, type: 'inner' } : join;
  if (right.kind !== 'project') return join;
  // The select list is computed after the join, and so only for rows that reach the subquery.
  const input = { relation: right.input, terms: [], values: new Map() };
  return joinRows(join, withOutputs(input, right.outputs), newId);
}

function isOneRow(relation: Relation): boolean {
  if (relation.kind === 'project') return isOneRow(relation.input);
  return relation.kind === 'aggregate' && relation.keys.length === 0;
}

/**
 * Gives the join's columns as they were before it was lifted. `mask` may make a value NULL for
 * outer rows with no partner.
 */
function restoreColumns(
  input: Relation,
  { left, right }: Join,
  { values }: Lifted,
  newId: NewId,
  mask: (value: Typed) => Typed = (value) => value,
): Relation {
  const columns = fieldsOf(right).map((field) => ({
    field,
    copy: { id: newId(), type: field.type, value: mask(values.get(field.id) ?? columnFor(field)) },
  }));
  const copies = columns.map(({ copy }) => copy);
  return withOldIds(project(input, fieldsOf(left), copies), fieldsOf(left), columns);
}

/** No node may give an id of its input a new meaning, so a changed value is first made as a copy. */
function withOldIds(
  input: Relation,
  kept: Field[],
  columns: { field: Field; copy: Field }[],
): Relation {
  const renamed = columns.map(({ field: { id, type }, copy }) => ({
    id,
    type,
    value: columnFor(copy),
  }));
  return project(input, kept, renamed);
}

/** The relation with a column that is true, and so NULL only where a join has found no partner. */
function marked(relation: Relation, newId: NewId): [Relation, isPresent: Typed] {
  const marker: Computed = { id: newId(), type: 'boolean', value: constant('boolean', true) };
  return [project(relation, fieldsOf(relation), [marker]), columnFor(marker)];
}

function joinRows(original: Join, lifted: Lifted, newId: NewId): Relation {
  const join = mapExpressions(original, (part) => inlined(part, lifted.values)) as Join;
  const guards = termsBefore(termsOf(original.condition), idsOf(original.right));
  const terms = [...guards, ...lifted.terms, ...termsOf(join.condition).slice(guards.length)];
  const plain = { ...join, right: lifted.relation, condition: conditionOf(terms) };
  const { type } = join;
  if (type === 'semi' || type === 'anti' || type === 'mark') return plain;
  if (type === 'inner') return restoreColumns(plain, join, lifted, newId);
  const [right, isPresent] = marked(lifted.relation, newId);
  const inner = idsOf(right);
  return restoreColumns({ ...plain, right }, join, lifted, newId, (value) =>
    isNullWith(value, inner) ? value : onlyWhere([isPresent], value),
  );
}

/** Whether it is one of these columns, perhaps under casts and the like, which keep a NULL. */
function isNullWith(value: Typed, ids: Ids): boolean {
  if (value.kind === 'column') return ids.has(value.index);
  const keepsNull = value.kind === 'call' && !value.builtin.takesNulls && value.args.length === 1;
  return keepsNull && isNullWith(value.args[0], ids);
}

/** Each outer row gets its one row of aggregates, and the join's condition is tested on that. */
function joinTotal(join: Join, lifted: Lifted, newId: NewId): Relation {
  const { having, pending } = lifted.total!;
  const own = termsOf(join.condition);
  const guards = termsBefore(own, idsOf(join.right));
  const terms = [...guards, ...lifted.terms];
  const rows = pending
    ? aggregateByRow(join.left, lifted.relation, terms, pending, newId)
    : joined('left', join.left, lifted.relation, terms);
  const rest = own.slice(guards.length).map((term) => inlined(term, lifted.values));
  const present = [...guards, ...having, ...rest];
  switch (join.type) {
    case 'inner':
      return restoreColumns(filtered(rows, present), join, lifted, newId);
    case 'semi':
      return filtered(rows, present);
    case 'anti':
      return filtered(rows, [not(isTrue(conditionOf(present)))]);
    case 'mark': {
      const { field, test = constant('boolean', true) } = join.mark!;
      const tested = inlined(test as Typed, lifted.values);
      const value = onlyWhere(present, tested, constant('boolean', false));
      return project(rows, fieldsOf(join.left), [{ ...field, value }]);
    }
    default:
      return restoreColumns(rows, join, lifted, newId, (value) => onlyWhere(present, value));
  }
}

const ROW_NUMBER: WindowCall = {
  kind: 'window',
  type: 'integer',
  name: 'row_number',
  args: [],
  frame: { unit: 'range', start: { side: 'preceding' }, end: { side: 'current' }, exclude: 'none' },
};

/** Each outer row, with the aggregates of its partners. */
function aggregateByRow(
  outer: Relation,
  inner: Relation,
  terms: Typed[],
  aggregates: Computed<Aggregate>[],
  newId: NewId,
): Relation {
  const number = { id: newId(), type: 'integer', value: ROW_NUMBER } as const;
  const numbered: Relation = {
    kind: 'window',
    input: outer,
    partition: [],
    order: [],
    calls: [number],
  };
  const [partners, isPresent] = marked(inner, newId);
  // The outer row's columns pass through as aggregates, which can be pruned where keys cannot.
  const carried = fieldsOf(outer).map((field) => ({
    field,
    copy: extremeOf(newId(), 'min', columnFor(field)),
  }));
  const guarded = (arg: Typed, at: number): Typed =>
    at > 0 && isFixed(arg) ? arg : onlyWhere([isPresent], arg);
  const ofPartners = aggregates.map(({ value, ...field }) => ({
    ...field,
    value: { ...value, args: value.args.map(guarded) },
  }));
  const input: Relation = {
    kind: 'aggregate',
    input: joined('left', numbered, partners, terms),
    keys: [{ id: newId(), type: 'integer', value: columnFor(number) }],
    aggregates: [...carried.map(({ copy }) => copy), ...ofPartners],
    certainGroups: [],
  };
  return withOldIds(input, ofPartners, carried);
}
