/**
 * Moves each term of a filter or a join's condition as far down as it can go, and turns an outer
 * join into an inner one where a term drops the rows that it would add.
 *
 * A term that may fail never meets rows that it would not have met: it stays where it is, and a
 * lenient copy goes on. Every sort is taken to have a limit, since a parameter can decide that.
 */
import { columnsOf, type Typed } from '../typed.js';
import { COMPARISONS } from '../builtins/logic.js';
import { fieldsOf, type Join, type Relation, type Union } from '../relation.js';
import { rejectsNulls } from './null-rejection.js';
import { consequencesOf } from './or-terms.js';
import { canInline, conditionOf, equalityOf, filtered, guardedTerms, lenient } from './terms.js';
import { isImplicitCast, mayFail, readsOnly, termsOf } from './terms.js';
import { columnFor, idsOf, inlined, mapInputs, readsAny, valuesOf, type Ids } from '../traverse.js';

export function pushFilters(relation: Relation): Relation {
  return push(relation, []);
}

/** The relation, filtered by these terms. */
function push(relation: Relation, terms: Typed[]): Relation {
  if (relation.kind === 'filter') {
    return push(relation.input, [...termsOf(relation.condition), ...terms]);
  }
  if (relation.kind === 'join') return pushIntoJoin(relation, terms);
  if (relation.kind === 'union') return pushIntoUnion(relation, terms);
  if (!('input' in relation)) return filtered(mapInputs(relation, pushFilters), terms);

  const values = passedThrough(relation);
  const own = idsOf(relation);
  const joinsEqualValues = relation.kind !== 'project' && relation.kind !== 'expand';
  const passes = (term: Typed): boolean =>
    readsAny(term, own) &&
    columnsOf([term]).every((id) => values.has(id) || !own.has(id)) &&
    (!joinsEqualValues || treatsEqualsAlike(term)) &&
    canInline(term, values);
  const { kept, moved } = divide(terms, [passes], false);
  const below = moved[0].flatMap((term) => termsOf(inlined(term, values)));
  return filtered({ ...relation, input: push(relation.input, below) }, kept);
}

/** The columns on which the node's rows can as well be filtered before it, with their values there. */
function passedThrough(node: Relation): Map<number, Typed> {
  const unchanged = (values: Typed[]): Map<number, Typed> =>
    new Map(values.flatMap((value) => (value.kind === 'column' ? [[value.index, value]] : [])));
  switch (node.kind) {
    case 'project':
      return valuesOf(node.outputs);
    case 'aggregate':
      return valuesOf(node.certainGroups.length === 0 ? node.keys : []);
    case 'expand':
      return unchanged(fieldsOf(node.input).map(columnFor));
    case 'window':
    case 'sort':
      return unchanged(node.partition);
    default:
      return new Map();
  }
}

/**
 * The types in which equal values can print differently. Integers are listed too, since a parameter
 * can decide whether a column holds integers or decimals.
 */
const TYPES_WITH_FORMS = ['integer', 'total', 'decimal', 'rounded', 'double', 'interval'];

/** 1.5 and 1.50 fall in one group, which a test such as `x::text = '1.5'` would split. */
function treatsEqualsAlike(test: Typed): boolean {
  if (test.kind === 'column') return !TYPES_WITH_FORMS.includes(test.type);
  const name = test.kind === 'call' ? test.builtin.name : test.kind;
  const compares = COMPARISONS.has(name) || ['in', 'is null', 'is distinct from'].includes(name);
  return test.args.every((arg) => (compares && isColumn(arg)) || treatsEqualsAlike(arg));
}

function isColumn(value: Typed): boolean {
  return isImplicitCast(value) ? isColumn(value.args[0]) : value.kind === 'column';
}

/**
 * Sends each term to the first destination that takes it, or keeps it. `exposes` says that a term
 * meets more rows there than here.
 */
function divide(
  terms: Typed[],
  destinations: ((term: Typed) => boolean)[],
  exposes: boolean,
): { kept: Typed[]; moved: Typed[][] } {
  const guarded = guardedTerms(terms);
  const kept: Typed[] = [];
  const moved = destinations.map((): Typed[] => []);
  for (const term of terms) {
    const to = destinations.findIndex((takes) => takes(term));
    const staysToo = guarded.has(term) && (exposes || kept.length > 0);
    if (to < 0 || staysToo) kept.push(term);
    if (to >= 0) moved[to].push(staysToo ? lenient(term) : term);
  }
  return { kept, moved };
}

function pushIntoUnion(union: Union, terms: Typed[]): Relation {
  const own = idsOf(union);
  const { kept, moved } = divide(terms, [(term) => readsAny(term, own)], false);
  const inputs = union.inputs.map((input) => {
    const values = new Map(
      fieldsOf(input).map((field, at) => [union.fields[at].id, columnFor(field)]),
    );
    return push(
      input,
      moved[0].map((term) => inlined(term, values)),
    );
  });
  return filtered({ ...union, inputs }, kept);
}

/** The same join, less the rows of NULLs that these terms would drop. */
function strengthened(join: Join, terms: Typed[]): Join {
  const rejects = (side: Relation): boolean => {
    const ids = idsOf(side);
    return terms.some((term) => rejectsNulls(term, ids));
  };
  if (join.type === 'full' && rejects(join.left)) {
    return strengthened({ ...join, type: 'left' }, terms);
  }
  if (join.type === 'full' && rejects(join.right)) {
    return { ...join, type: 'left', left: join.right, right: join.left };
  }
  return join.type === 'left' && rejects(join.right) ? { ...join, type: 'inner' } : join;
}

function pushIntoJoin(original: Join, above: Typed[]): Relation {
  const join = strengthened(original, above);
  const { type } = join;
  const [leftIds, rightIds] = [idsOf(join.left), idsOf(join.right)];
  const added = join.mark ? new Set([join.mark.field.id]) : rightIds;
  const isInner = type === 'inner';

  const keepsLeft = type === 'left' || type === 'single' || type === 'mark';
  const passesLeft = (term: Typed): boolean => type !== 'full' && readsOnly(term, leftIds, added);
  const outside = divide(isInner ? [] : above, [passesLeft], !keepsLeft);

  const own = [...termsOf(join.condition), ...(isInner ? above : [])];
  const inside = divide(
    withConsequences(own, leftIds, rightIds),
    [
      (term) => (isInner || type === 'semi') && readsOnly(term, leftIds, rightIds),
      (term) => type !== 'full' && readsOnly(term, rightIds, leftIds),
    ],
    true,
  );
  const spanning = isInner || type === 'semi' ? inside.kept : [];
  const left = push(withoutIdleRows(join.left, spanning), [
    ...inside.moved[0],
    ...outside.moved[0],
  ]);
  const right = push(
    withoutIdleRows(join.right, type === 'full' ? [] : inside.kept),
    inside.moved[1],
  );
  return filtered({ ...join, left, right, condition: conditionOf(inside.kept) }, outside.kept);
}

/** Strengthens the outer joins at the top of an input whose rows matter only if they pass `terms`. */
function withoutIdleRows(input: Relation, terms: Typed[]): Relation {
  if (terms.length === 0) return input;
  if (input.kind === 'filter') return { ...input, input: withoutIdleRows(input.input, terms) };
  if (input.kind !== 'join') return input;
  const join = strengthened(input, terms);
  if (join.type === 'full') return join;
  const right = join.type === 'inner' ? withoutIdleRows(join.right, terms) : join.right;
  return { ...join, left: withoutIdleRows(join.left, terms), right };
}

function withConsequences(terms: Typed[], leftIds: Ids, rightIds: Ids): Typed[] {
  return terms.flatMap((term) => {
    if (!readsAny(term, leftIds) || !readsAny(term, rightIds)) return [term];
    // An OR's other parts may guard any of them.
    const early = consequencesOf(term, leftIds, rightIds).map((part) =>
      equalityOf(part) && !mayFail(part) ? part : lenient(part),
    );
    return [...early, term];
  });
}
