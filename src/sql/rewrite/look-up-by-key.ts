/**
 * A join that is still lateral runs its right side for each left row. A filter there such as
 * `t.k = outer.k` becomes a join with a row of the outer values, and so a probe of a hash table.
 */
import { column, substitute, type Typed } from '../typed.js';
import { storedType } from '../builtins/builtin.js';
import type { Field, Relation } from '../relation.js';
import { pushFilters } from './push-filters.js';
import { joined, keyOf, termsOf } from './terms.js';
import { idsOf, mapInputs, outerColumns, type NewId } from '../traverse.js';

export function lookUpByKey(root: Relation, newId: NewId): Relation {
  const relation = mapInputs(root, (input) => lookUpByKey(input, newId));
  if (relation.kind !== 'filter' || outerColumns(relation.input).size > 0) return relation;
  const [outer, inner] = [outerColumns(relation), idsOf(relation.input)];
  const terms = termsOf(relation.condition);
  if (!terms.some((term) => keyOf(term, outer, inner))) return relation;

  const copies = new Map<number, { field: Field; value: Typed }>();
  const copied = (part: Typed): Typed | undefined => {
    if (part.kind !== 'column' || !outer.has(part.index)) return undefined;
    if (!copies.has(part.index)) {
      copies.set(part.index, { field: { id: newId(), type: storedType(part.type) }, value: part });
    }
    return column(part.type, copies.get(part.index)!.field.id);
  };
  const joinTerms = terms.map((term) => substitute(term, copied));
  const all = [...copies.values()];
  const fields = all.map(({ field }) => field);
  const row: Relation = { kind: 'values', fields, rows: [all.map(({ value }) => value)] };
  return pushFilters(joined('inner', row, relation.input, joinTerms));
}
