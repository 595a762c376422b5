/**
 * Decides whether an index on a column applies. The server sees the answer, so it comes from the
 * statement as written: nothing here reads the value or the type of a literal or a parameter.
 */
import { findCast, TYPE_NAMES } from '../builtins/casts.js';
import type { Expression } from '../parse/tree.js';
import type { NameScope } from './scope.js';

function isConstant(expression: Expression): boolean {
  switch (expression.kind) {
    case 'literal':
    case 'parameter':
      return true;
    case 'in':
      return [expression.subject, ...expression.list].every(isConstant);
    case 'case':
      return expression.branches
        .flat()
        .concat(expression.otherwise ?? [])
        .every(isConstant);
    case 'cast':
      return isConstant(expression.subject);
    default:
      return 'args' in expression && expression.args.every(isConstant);
  }
}

/** Whether the condition holds a column to an equality or a range, whatever its constants are. */
export function confines(condition: Expression, column: number, scope: NameScope): boolean {
  const indexed = scope.namespace.visible[column];
  const { type } = indexed.value;
  /** The column itself, or a cast of it that keeps its order. */
  const isColumn = (part: Expression): boolean => {
    if (part.kind === 'cast') {
      const target = part.modifiers.length === 0 ? TYPE_NAMES.get(part.type) : undefined;
      const widens = target && (target === type || findCast(type, target, 'implicit'));
      return Boolean(widens) && part.subject.kind === 'column' && isColumn(part.subject);
    }
    return part.kind === 'column' && scope.resolve(part.name, part.table) === indexed;
  };
  const holds = (test: Expression): boolean => {
    if (test.kind === 'and') return test.args.some(holds);
    if (test.kind === 'or') return test.args.every(holds);
    if (test.kind === 'in') return isColumn(test.subject) && test.list.every(isConstant);
    if (test.kind === 'array test') {
      return test.operator === '=' && !test.all && isColumn(test.subject);
    }
    if (test.kind !== 'operator') return isColumn(test);
    const [left, right] = test.args;
    if (test.name === 'not' || test.name === 'is null') return isColumn(left);
    if (!/^(=|[<>]=?)$/.test(test.name)) return false;
    return (isColumn(left) && isConstant(right)) || (isConstant(left) && isColumn(right));
  };
  return holds(condition);
}
