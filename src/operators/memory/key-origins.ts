import type { Typed } from '../../sql/typed.js';
import { fieldsOf, type Join, type Relation, type Scan } from '../../sql/relation.js';

/** A scanned column that another one's values come from, or must equal. */
export interface KeyOrigin {
  scan: Scan;
  id: number;
  /** Whether rows are grouped on the way. */
  isGrouped: boolean;
  /** Whether they go through another join on the way. */
  isJoined: boolean;
}

const gives = (relation: Relation, id: number): boolean =>
  fieldsOf(relation).some((field) => field.id === id);

/**
 * Where a test on one of a relation's columns can be made early: dropping a scanned row whose value
 * fails it changes none of the relation's rows that pass it.
 */
export function originsOf(relation: Relation, id: number): KeyOrigin[] {
  switch (relation.kind) {
    case 'scan':
      return gives(relation, id) ? [{ scan: relation, id, isGrouped: false, isJoined: false }] : [];
    case 'filter':
      return originsOf(relation.input, id);
    case 'project':
      return through(relation.input, relation.outputs.find((each) => each.id === id)?.value);
    case 'aggregate': {
      const key = relation.keys.find((each) => each.id === id)?.value;
      const origins = relation.certainGroups.length > 0 ? [] : through(relation.input, key);
      return origins.map((origin) => ({ ...origin, isGrouped: true }));
    }
    case 'union': {
      const index = relation.fields.findIndex((field) => field.id === id);
      if (index < 0) return [];
      const each = relation.inputs.map((input) => originsOf(input, fieldsOf(input)[index].id));
      // All or none, or a grouping above would see part of a group.
      return each.every((origins) => origins.length > 0) ? each.flat() : [];
    }
    case 'join':
      return originsInJoin(relation, id).map((origin) => ({ ...origin, isJoined: true }));
    default:
      return [];
  }
}

function through(input: Relation, value: Typed | undefined): KeyOrigin[] {
  return value?.kind === 'column' ? originsOf(input, value.index) : [];
}

function originsInJoin(join: Join, id: number): KeyOrigin[] {
  const [side, other] = gives(join.left, id)
    ? (['left', 'right'] as const)
    : (['right', 'left'] as const);
  if (join.type === 'full' || (side === 'right' && (join.type !== 'inner' || join.lateral)))
    return [];
  const origins = originsOf(join[side], id);
  if (join.lateral || (join.type !== 'inner' && join.type !== 'semi')) return origins;
  const equal = join.keys.find((key) => key[side].kind === 'column' && key[side].index === id);
  return [...origins, ...through(join[other], equal?.[other])];
}
