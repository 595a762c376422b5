/** Makes the nodes that several clauses need. */
import { fieldsOf, type Join, type JoinType, type Relation, type Sort } from '../relation.js';
import { outerColumns } from '../traverse.js';
import { constant, type Typed } from '../typed.js';

/** What a query with no FROM reads. */
export function oneRow(): Relation {
  return { kind: 'values', fields: [], rows: [[]] };
}

export function readsFrom(reader: Relation, source: Relation): boolean {
  const read = outerColumns(reader);
  return read.size > 0 && fieldsOf(source).some(({ id }) => read.has(id));
}

/** A join as written. The rewrites find its keys, and choose the side to hold. */
export function joinOf(
  type: JoinType,
  left: Relation,
  right: Relation,
  condition: Typed = constant('boolean', true),
): Join {
  const join: Join = { kind: 'join', type, left, right, keys: [], condition, held: 'right' };
  return readsFrom(right, left) ? { ...join, lateral: true } : join;
}

export function sortOf(input: Relation, parts: Partial<Omit<Sort, 'kind' | 'input'>>): Sort {
  const nothing = { distinct: false, keys: [], partition: [], offset: 0, limit: Infinity };
  return { kind: 'sort', input, ...nothing, ...parts };
}
