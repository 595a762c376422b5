/**
 * Turns every subquery into a lateral join below the node that used it, and reads the join's column
 * in its place. EXISTS and IN among the terms of a WHERE become semi and anti joins.
 */
import { call, column, substitute, type Subquery, type Typed } from '../typed.js';
import { IS_NULL } from '../builtins/logic.js';
import { MAX_SUBQUERIES } from '../limits.js';
import { problem, unsupported } from '../problems.js';
import { fieldsOf, inputsOf, type Join, type JoinType, type Relation } from '../relation.js';
import { byExtremes, inequalityOf } from './extremes.js';
import { conditionOf, filtered, guardedTerms, isNegation, isTrue, joined } from './terms.js';
import { lenient, mayFail, not, termsOf } from './terms.js';
import { columnsRead, hasSubquery, idsOf, mapExpressions, mapInputs } from '../traverse.js';
import { expressionsOf, overlaps, readsAny, subqueriesIn, type NewId } from '../traverse.js';

export function checkSubqueryCount(root: Relation): void {
  const countIn = (relation: Relation): number => {
    const own = expressionsOf(relation).flatMap(subqueriesIn);
    return [...own, ...inputsOf(relation)].reduce((sum, part) => sum + countIn(part), own.length);
  };
  if (countIn(root) > MAX_SUBQUERIES) {
    throw problem(`a statement has at most ${MAX_SUBQUERIES} subqueries in its expressions`);
  }
}

export function joinSubqueries(root: Relation, newId: NewId): Relation {
  const relation = mapInputs(root, (input) => joinSubqueries(input, newId));
  if (relation.kind === 'filter') return filter(relation.input, termsOf(relation.condition), newId);
  if (relation.kind === 'join') return joinWithSubqueries(relation, newId);
  if (!('input' in relation)) return relation;
  const joins = new SubqueryJoins(relation.input, newId);
  const mapped = mapExpressions(relation, (expression) => joins.replace(expression));
  const isReordered = relation.kind === 'project' && joins.relation !== relation.input;
  return mapInputs(mapped, () =>
    isReordered ? inOrderOf(relation.input, joins.relation) : joins.relation,
  );
}

/** A select list comes after ORDER BY and LIMIT. Joins keep no order, so its rows are sorted again. */
function inOrderOf(before: Relation, input: Relation): Relation {
  if (before.kind !== 'sort' || before.keys.length === 0) return input;
  return { ...before, input, distinct: false, partition: [], offset: 0, limit: Infinity };
}

/** A relation, to which subqueries are joined one by one. */
class SubqueryJoins {
  constructor(
    public relation: Relation,
    private readonly newId: NewId,
  ) {}

  /** `guards` hold of just those rows for which the expression is evaluated. */
  replace(expression: Typed, guards: Typed[] = []): Typed {
    if (!hasSubquery(expression)) return expression;
    if (expression.kind === 'subquery') return this.#joined(expression, guards);
    const args: Typed[] = [];
    for (const arg of expression.args) {
      const reached = hasSubquery(arg) ? [...guards, ...guardsOfNext(expression, args)] : guards;
      args.push(this.replace(arg, reached));
    }
    return { ...expression, args };
  }

  /** The test of an ANY, with the subqueries among its subjects replaced. None for other forms. */
  testsOf({ args, relation }: Subquery, guards: Typed[] = []): Typed[] {
    const inner = idsOf(relation);
    const subject = (part: Typed): Typed | undefined =>
      readsAny(part, inner) ? undefined : this.replace(part, guards);
    return args.map((test) => substitute(test, subject));
  }

  #joined(expression: Subquery, guards: Typed[]): Typed {
    const args = this.testsOf(expression, guards);
    if (expression.form === 'scalar') {
      this.add('single', expression.relation, guards);
      return column(expression.type, fieldsOf(expression.relation)[0].id);
    }
    const inequality = args.length > 0 && inequalityOf(args[0], expression.relation);
    if (inequality) {
      const { summary, result } = byExtremes(inequality, expression.relation, this.newId);
      this.add('single', summary, guards);
      return result;
    }
    const field = { id: this.newId(), type: 'boolean' } as const;
    const mark = { field, ...(args.length > 0 && { test: args[0] }) };
    this.add('mark', expression.relation, hasRisk(expression) ? guards : [], mark);
    return column('boolean', field.id);
  }

  add(type: JoinType, subquery: Relation, terms: Typed[], mark?: Join['mark']): void {
    const right = joinSubqueries(subquery, this.newId);
    const join = joined(type, this.relation, right, terms);
    this.relation = { ...join, lateral: true, ...(mark && { mark }) };
  }
}

/** Whether evaluating it for some row could be an error. */
function hasRisk(expression: Typed): boolean {
  const within = (relation: Relation): boolean =>
    ['series', 'recursion'].includes(relation.kind) ||
    expressionsOf(relation).some(hasRisk) ||
    inputsOf(relation).some(within);
  if (expression.kind === 'subquery') {
    if (expression.form === 'scalar' || within(expression.relation)) return true;
  }
  return mayFail(expression) || expression.args.filter(hasSubquery).some(hasRisk);
}

/** What must hold of an expression's `earlier` arguments for the next one to be evaluated. */
function guardsOfNext({ kind }: Typed, earlier: Typed[]): Typed[] {
  if (kind === 'and') return earlier.map((arg) => not(isTrue(not(arg))));
  if (kind === 'or') return earlier.map((arg) => not(isTrue(arg)));
  if (kind === 'coalesce') return earlier.map((arg) => call(IS_NULL, arg));
  if (kind !== 'case') return [];
  const conditions = earlier.flatMap((arg, at) => (at % 2 === 0 ? [isTrue(arg)] : []));
  const isResult = earlier.length % 2 === 1;
  return conditions.map((test, at) =>
    isResult && at === conditions.length - 1 ? test : not(test),
  );
}

/** The terms with no subquery go first, so that the subqueries meet as few rows as they can. */
function filter(input: Relation, terms: Typed[], newId: NewId): Relation {
  const first = terms.findIndex(hasSubquery);
  if (first < 0) return filtered(input, terms);
  const guarded = guardedTerms(terms);
  const rest = terms.slice(first);
  const early = rest
    .filter((term) => !hasSubquery(term))
    .map((term) => (guarded.has(term) ? lenient(term) : term));
  const joins = new SubqueryJoins(filtered(input, [...terms.slice(0, first), ...early]), newId);
  for (const term of rest.filter((term) => hasSubquery(term) || guarded.has(term))) {
    const negated = isNegation(term);
    const test = negated ? term.args[0] : term;
    if (test.kind === 'subquery' && isSemiOrAnti(test, negated)) {
      const tests = joins.testsOf(test).flatMap(termsOf);
      joins.add(negated ? 'anti' : 'semi', test.relation, tests);
    } else {
      const replaced = joins.replace(term);
      joins.relation = filtered(joins.relation, [replaced]);
    }
  }
  return joins.relation;
}

function isSemiOrAnti({ form, args, relation }: Subquery, negated: boolean): boolean {
  // NOT IN is no anti join: a NULL on either side makes it unknown.
  return form === 'exists' || (form === 'any' && !negated && !inequalityOf(args[0], relation));
}

function joinWithSubqueries(join: Join, newId: NewId): Relation {
  if (!hasSubquery(join.condition)) return join;
  const terms = termsOf(join.condition);
  const unconditional = { ...join, condition: conditionOf([]) };
  if (join.type === 'inner') return filter(unconditional, terms, newId);

  const sides = [join.left, join.right].map((side) => new SubqueryJoins(side, newId));
  const [leftIds, rightIds] = [idsOf(join.left), idsOf(join.right)];
  /** A part that reads one side alone is computed by that side, before the join. */
  const sideOf = (part: Typed): SubqueryJoins | undefined => {
    const read = columnsRead([part]);
    if (!overlaps(read, leftIds)) return sides[1];
    return overlaps(read, rightIds) ? undefined : sides[0];
  };
  const spansBoth = (part: Typed): boolean =>
    hasSubquery(part) && !sideOf(part) && (part.kind === 'subquery' || part.args.some(spansBoth));
  if (terms.some(spansBoth)) {
    if (join.type === 'full') {
      throw unsupported('a subquery that reads both sides, in the condition of a FULL JOIN');
    }
    return { ...unconditional, right: filter(join.right, terms, newId), lateral: true };
  }
  const place = (part: Typed, earlier: Typed[]): Typed => {
    if (!hasSubquery(part)) return part;
    const side = sideOf(part);
    if (!side) return { ...part, args: part.args.map((arg) => place(arg, earlier)) };
    const guards = earlier.filter((term) => !hasSubquery(term) && sideOf(term) === side);
    return side.replace(part, guards.map(lenient));
  };
  const condition = conditionOf(terms.map((term, at) => place(term, terms.slice(0, at))));
  return { ...join, left: sides[0].relation, right: sides[1].relation, condition };
}
