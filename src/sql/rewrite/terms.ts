/**
 * A condition as the list of its terms, the operands of its ANDs. Nothing here looks at the value
 * of a constant: `WHERE true` has one term, as `WHERE false` has.
 */
import { call, constant, isFixed, type Typed } from '../typed.js';
import { findCast } from '../builtins/casts.js';
import { COMPARISONS, IS_DISTINCT, IS_TRUE, NOT } from '../builtins/logic.js';
import type { Join, JoinKey, JoinType, Relation } from '../relation.js';
import { readsAny, type Ids } from '../traverse.js';

const EQUALS = COMPARISONS.get('=')!;

export function termsOf(condition: Typed): Typed[] {
  return condition.kind === 'and' ? condition.args.flatMap(termsOf) : [condition];
}

/** With no terms it is an empty AND, which no written condition can be taken for. */
export function conditionOf(terms: readonly Typed[]): Typed {
  return terms.length === 1 ? terms[0] : { kind: 'and', type: 'boolean', args: terms };
}

export function filtered(input: Relation, terms: readonly Typed[]): Relation {
  return terms.length === 0 ? input : { kind: 'filter', input, condition: conditionOf(terms) };
}

/** A join whose keys and held side are yet to be chosen. */
export function joined(
  type: JoinType,
  left: Relation,
  right: Relation,
  terms: readonly Typed[],
): Join {
  return {
    kind: 'join',
    type,
    left,
    right,
    keys: [],
    condition: conditionOf(terms),
    held: 'right',
  };
}

export const not = (test: Typed): Typed => call(NOT, test);
export const isTrue = (test: Typed): Typed => call(IS_TRUE, test);

export function isNegation(test: Typed): boolean {
  return test.kind === 'call' && test.builtin.name === NOT.name;
}

/** `value` where all the terms hold, and `otherwise` elsewhere. */
export function onlyWhere(
  terms: readonly Typed[],
  value: Typed,
  otherwise: Typed = constant(value.type, null),
): Typed {
  if (terms.length === 0) return value;
  return { kind: 'case', type: value.type, args: [conditionOf(terms), value, otherwise] };
}

/** The passes look through these, since whether there is one can depend on a parameter's value. */
export function isImplicitCast(value: Typed): boolean {
  if (value.kind !== 'call' || value.builtin.name !== 'cast') return false;
  return findCast(value.args[0].type, value.type, 'implicit') !== undefined;
}

/** Whether some row could make it fail. A part with no column fails when it is folded, if at all. */
export function mayFail(expression: Typed): boolean {
  if (expression.kind === 'lenient') return false;
  if (expression.args.some(mayFail)) return true;
  if (expression.kind !== 'call' || isFixed(expression)) return false;
  const { builtin, args } = expression;
  if (builtin.safe || isImplicitCast(expression)) return false;
  return builtin.safeIfConstant === undefined || !isFixed(args[builtin.safeIfConstant]);
}

/**
 * The terms that must not be tested on rows that the terms before them, or a join, would drop.
 * After a test of constants that is all of them: `$1 <> 0 AND x > 1 / $1` must be folded as one.
 */
export function guardedTerms(terms: readonly Typed[]): Set<Typed> {
  const guard = terms.findIndex((term) => term.kind !== 'constant' && isFixed(term));
  const followsGuard = (term: Typed, at: number): boolean =>
    guard >= 0 && at > guard && term.kind !== 'lenient';
  return new Set(terms.filter((term, at) => mayFail(term) || followsGuard(term, at)));
}

/** A copy of the term that can be tested anywhere, since it lets the rows that it fails on pass. */
export function lenient(term: Typed): Typed {
  return term.kind === 'lenient' ? term : { kind: 'lenient', type: 'boolean', args: [term] };
}

export function exact(term: Typed): Typed {
  return term.kind === 'lenient' ? term.args[0] : term;
}

/** The two sides of `a = b` or of `a IS NOT DISTINCT FROM b`, as written. */
export function equalityOf(term: Typed): JoinKey | undefined {
  const test = exact(term);
  const nullsMatch = isNegation(test);
  const comparison = nullsMatch ? test.args[0] : test;
  const { name } = nullsMatch ? IS_DISTINCT : EQUALS;
  if (comparison.kind !== 'call' || comparison.builtin.name !== name) return undefined;
  const [left, right] = comparison.args;
  return { left, right, ...(nullsMatch && { nullsMatch }) };
}

export function equality({ left, right, nullsMatch }: JoinKey): Typed {
  return nullsMatch ? not(call(IS_DISTINCT, left, right)) : call(EQUALS, left, right);
}

/** The term as a key, if it equates something of the left columns with something of the right. */
export function keyOf(term: Typed, leftIds: Ids, rightIds: Ids): JoinKey | undefined {
  const key = equalityOf(term);
  return (
    key &&
    bothWays(key).find(({ left, right }) => {
      return readsOnly(left, leftIds, rightIds) && readsOnly(right, rightIds, leftIds);
    })
  );
}

export function bothWays(key: JoinKey): JoinKey[] {
  return [key, { ...key, left: key.right, right: key.left }];
}

/** Whether it reads one side of a join and not the other. It may also read an enclosing query. */
export function readsOnly(expression: Typed, side: Ids, other: Ids): boolean {
  return readsAny(expression, side) && !readsAny(expression, other);
}

/** The terms before the first that reads one of these columns. */
export function termsBefore(terms: readonly Typed[], ids: Ids): Typed[] {
  const end = terms.findIndex((term) => readsAny(term, ids));
  return terms.slice(0, end < 0 ? undefined : end);
}

/** The most columns and operators in an expression that is made by putting others into it. */
const MAX_INLINED_PARTS = 400;

/** Whether `inlined` would keep it small. Nested queries could double it at each level. */
export function canInline(expression: Typed, values: ReadonlyMap<number, Typed>): boolean {
  const added = (part: Typed): number => {
    const value = part.kind === 'column' ? values.get(part.index) : undefined;
    return value ? partsOf(value) - 1 : part.args.reduce((sum, arg) => sum + added(arg), 0);
  };
  const growth = added(expression);
  return growth <= 0 || partsOf(expression) + growth <= MAX_INLINED_PARTS;
}

/** Constants, casts and ORs are not counted, since the values in a statement can add some. */
function partsOf(expression: Typed): number {
  if (expression.kind === 'column') return 1;
  const below = expression.args.reduce((sum, arg) => sum + partsOf(arg), 0);
  const isOperator = expression.kind === 'call' && expression.args.length > 1;
  return below > 0 && isOperator ? below + 1 : below;
}
