import type { Expression } from '../../parse/tree.js';
import type { NameScope } from '../scope.js';
import type { Typed } from '../../typed.js';

/** A written expression of one kind. */
export type Kind<K> = Expression & { kind: K };

/** What the code for one kind of expression or clause is handed, to bind the expressions in it. */
export interface Binder {
  readonly scope: NameScope;
  bind(expression: Expression): Typed;
  /** An expression of a clause that restricts the calls in it, such as WHERE. */
  within(clause: string, expression: Expression): Typed;
  /** The same, where it must be a boolean. */
  condition(expression: Expression, clause: string): Typed;
  /** A parameter, which may be an array. */
  parameter(number: number): Typed;
}
