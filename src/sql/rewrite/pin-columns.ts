/**
 * Puts a projection wherever the number and order of columns matter, so that the other passes are
 * free to add columns and to reorder them. `pruneColumns` removes those that prove idle.
 */
import { substitute, type Typed } from '../typed.js';
import { fieldsOf, type Relation } from '../relation.js';
import { hasSubquery, mapExpressions, mapInputs, project } from '../traverse.js';

export function pinColumns(root: Relation): Relation {
  const relation = pinInputs(root);
  return relation.kind === 'project' ? relation : project(relation, fieldsOf(relation));
}

function pinInputs(relation: Relation): Relation {
  const { kind } = relation;
  const pins = kind === 'union' || kind === 'recursion' || (kind === 'sort' && relation.distinct);
  return mapExpressions(mapInputs(relation, pins ? pinColumns : pinInputs), pinSubqueries);
}

function pinSubqueries(expression: Typed): Typed {
  if (!hasSubquery(expression)) return expression;
  return substitute(expression, (part) =>
    part.kind === 'subquery'
      ? { ...part, args: part.args.map(pinSubqueries), relation: pinColumns(part.relation) }
      : undefined,
  );
}
